#!/bin/sh
# Installs the Latticegate bundle that this script lies in. README.txt has the steps around it.
# LATTICEGATE_ROOT names a scratch tree to read and write instead of /.
set -eu
umask 022
export LC_ALL=C

mode=plan
adopt=no
for argument in "$@"; do
	case $argument in
	--apply) mode=apply ;;
	--verify) mode=verify ;;
	--adopt) adopt=yes ;;
	*)
		echo "usage: install.sh [--apply | --verify] [--adopt]" >&2
		exit 2
		;;
	esac
done

bundle=$(cd "$(dirname "$0")" && pwd)
root=${LATTICEGATE_ROOT:-}
organization=$(cat "$bundle/organization")
conf=$root/etc/login.conf
state=$root/var/db/latticegate
made=$state/$organization.accounts
locked=$state/$organization.locked
begin="# BEGIN latticegate $organization"
end="# END latticegate $organization"
retired_class=$(sed -n '1s/:.*//p' "$bundle/retired.conf")
tab=$(printf '\t')
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
obstacles=0
steps=0

obstacle() {
	printf 'cannot install: %s\n' "$1" >&2
	obstacles=$((obstacles + 1))
}

step() {
	steps=$((steps + 1))
	case $mode in
	plan) printf 'would %s\n' "$1" ;;
	verify) printf 'drift: need to %s\n' "$1" ;;
	apply) printf '%s\n' "$1" ;;
	esac
}

applying() {
	[ "$mode" = apply ]
}

# A label for a module that is not loaded would lock its account out.
check_modules() {
	sed 's/^mac_\([a-z]*\)_load.*/\1/' "$bundle/loader.conf" >"$work/modules"
	while read -r module; do
		[ "$(sysctl -n "security.mac.$module.enabled" 2>/dev/null)" = 1 ] ||
			obstacle "mac_$module is not loaded and enabled; see loader.conf"
	done <"$work/modules"
}

# Elsewhere setfsmac would do nothing, and say nothing.
check_file_systems() {
	while IFS=$tab read -r _ _ path; do
		path=$root$path
		while [ ! -e "$path" ]; do path=$(dirname "$path"); done
		df -P "$path" | sed -n '2s/^.*% *//p'
	done <"$bundle/paths.tsv" | sort -u >"$work/mounts"
	while IFS= read -r point; do
		mount | grep -F " on $point (" | grep -q multilabel ||
			obstacle "the file system at $point takes no labels; see tunefs -l enable"
	done <"$work/mounts"
}

# Splits login.conf into our block and the rest, which is never altered.
read_login_conf() {
	if [ -L "$conf" ] || [ ! -f "$conf" ]; then
		obstacle "$conf is missing or a symbolic link"
		return
	fi
	case $(grep -Fx -e "$begin" -e "$end" "$conf" | tr '\n' '|') in
	"" | "$begin|$end|") ;;
	*) obstacle "the Latticegate markers in $conf are damaged; mend them by hand" ;;
	esac
	touch "$work/before" "$work/old" "$work/after"
	(cd "$work" && awk -v begin="$begin" -v end="$end" 'BEGIN { part = "before" }
		$0 == begin { part = "old"; next }
		$0 == end { part = "after"; next }
		{ print > part }') <"$conf"
	# A backslash at the very end would swallow our marker.
	if tail -n 1 "$work/before" | grep -q '\\$'; then echo >>"$work/before"; fi
	cat "$bundle/login.conf" "$bundle/retired.conf" >"$work/new"
	cat "$work/before" "$work/after" >"$work/rest"
	grep -q '^default[:|]' "$work/rest" || obstacle "$conf has no class named default"
	sed -n 's/^\(lgw*_[0-9a-f]*\):.*/\1/p' "$work/new" >"$work/classes"
	if sed -n 's/^\([^#[:space:]][^:]*\):.*/\1/p' "$work/rest" | tr '|' '\n' | grep -Fxq -f "$work/classes"; then
		obstacle "$conf has classes of this bundle outside the Latticegate block; remove them"
	fi
}

# Writes one line for each thing to do to an account. Password hashes stay inside awk.
plan_accounts() {
	cat "$made" >"$work/made" 2>/dev/null || true
	cat "$locked" >"$work/locked" 2>/dev/null || true
	cp "$bundle/accounts.tsv" "$work/wanted"
	(cd "$work" && awk -F '[:\t]' -v adopt="$adopt" -v retired="$retired_class" '
		FILENAME == "made" { made[$1] = 1; order[++count] = $1; next }
		FILENAME == "locked" { ours[$1] = 1; next }
		FILENAME != "wanted" {
			if ($0 !~ /^[#+-]/ && NF >= 10 && !($1 in uid)) {
				uid[$1] = $3; class[$1] = $5; home[$1] = $9; shut[$1] = ($2 ~ /^\*LOCKED\*/)
			}
			next
		}
		function system_account(name) { return uid[name] < 1000 || uid[name] >= 65533 }
		{ wanted[$1] = 1 }
		!($1 in uid) { print "create", $1, $2; next }
		system_account($1) { print "system", $1; next }
		!($1 in made) && adopt != "yes" { print "foreign", $1; next }
		home[$1] != "/home/" $1 && home[$1] != "/usr/home/" $1 { print "home", $1; next }
		!($1 in made) { print "adopt", $1 }
		class[$1] != $2 { print "class", $1, $2 }
		shut[$1] && ($1 in ours) { print "unlock", $1 }
		END {
			for (i = 1; i <= count; i++) {
				name = order[i]
				if ((name in wanted) || !(name in uid) || system_account(name)) continue
				if (!shut[name]) print "lock", name
				if (class[name] != retired) print "class", name, retired
			}
		}' made locked - wanted) <"$root/etc/master.passwd" >"$work/plan"
	while read -r action name _; do
		case $action in
		system) obstacle "$name is a system account; rename that login" ;;
		foreign) obstacle "$name exists and was not made by this installer; --adopt takes it over" ;;
		home) obstacle "the home of $name is not /home/$name, so it would not be labelled" ;;
		esac
	done <"$work/plan"
}

write_block() {
	{
		cat "$work/before"
		echo "$begin"
		cat "$@"
		echo "$end"
		cat "$work/after"
	} >"$conf.latticegate"
	mv "$conf.latticegate" "$conf"
	cap_mkdb "$conf"
}

remember() {
	grep -Fxq "$2" "$1" 2>/dev/null || echo "$2" >>"$1"
}

update_accounts() {
	while read -r action name class; do
		case $action in
		create) step "create the account $name in class $class" ;;
		class) step "move $name to class $class" ;;
		*) step "$action the account $name" ;;
		esac
		applying || continue
		case $action in
		adopt) remember "$made" "$name" ;;
		create)
			remember "$made" "$name"
			pw useradd -n "$name" -L "$class" -d "/home/$name" -m -M 700
			;;
		class) pw usermod -n "$name" -L "$class" ;;
		lock)
			remember "$locked" "$name"
			pw lock "$name"
			;;
		unlock)
			pw unlock "$name"
			grep -Fxv "$name" "$locked" >"$work/still" || true
			cp "$work/still" "$locked"
			;;
		esac </dev/null
	done <"$work/plan"
}

has_label() {
	found=,$(getfmac "$1" | sed 's/^.*: //'),
	for part in $(echo "$2" | tr ',' ' '); do
		case $found in *",$part,"*) ;; *) return 1 ;; esac
	done
}

label_files() {
	while IFS=$tab read -r depth label path; do
		if [ ! -e "$root$path" ]; then
			case $mode:$path in
			plan:/home/*) ;;
			verify:*) step "create $path" ;;
			*) printf 'note: %s does not exist, so it is not labelled\n' "$path" ;;
			esac
		elif applying; then
			[ "$depth" = inner ] || setfsmac -ef "$bundle/files.spec" "$root$path" </dev/null
		elif ! has_label "$root$path" "$label"; then
			step "label $path as $label"
		fi
	done <"$bundle/paths.tsv"
}

check_modules
check_file_systems
read_login_conf
plan_accounts
if [ "$obstacles" -gt 0 ]; then
	echo "Nothing was changed." >&2
	exit 1
fi

if applying; then mkdir -p "$state"; fi
if ! cmp -s "$work/old" "$work/new"; then
	step "replace the Latticegate block in $conf, keeping a copy in $state"
	if applying; then
		cp -p "$conf" "$(mktemp "$state/login.conf.$(date -u +%Y%m%dT%H%M%SZ).XXXXXX")"
		# An account whose class is gone falls back to default, so the old ones stay until all have moved.
		write_block "$work/new" "$work/old"
	fi
elif [ ! -f "$conf.db" ] || [ -n "$(find "$conf" -newer "$conf.db")" ]; then
	step "run cap_mkdb $conf"
	if applying; then cap_mkdb "$conf"; fi
fi
update_accounts
if applying && [ -s "$work/old" ] && ! cmp -s "$work/old" "$work/new"; then write_block "$work/new"; fi
label_files

case $mode:$steps in
apply:*) echo "Installed." ;;
*:0) echo "The host matches the bundle." ;;
plan:*) echo "Nothing was changed. Run again with --apply." ;;
verify:*) exit 1 ;;
esac
