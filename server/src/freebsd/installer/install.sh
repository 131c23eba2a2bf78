#!/bin/sh
# Installs the Latticegate bundle that this script lies in. README.txt has the steps around it.
# LATTICEGATE_ROOT names a scratch tree to read and write instead of /.
set -eu
umask 022
export LC_ALL=C

mode=plan
adopt=no
create=no
protected=refuse
for argument in "$@"; do
	case $argument in
	--apply) mode=apply ;;
	--verify) mode=verify ;;
	--adopt) adopt=yes ;;
	--create) create=yes ;;
	--declassify) protected=declassify ;;
	--keep-protected) protected=keep ;;
	*)
		echo "usage: install.sh [--apply | --verify] [--adopt] [--create] [--declassify | --keep-protected]" >&2
		exit 2
		;;
	esac
done

bundle=$(cd "$(dirname "$0")" && pwd)
root=${LATTICEGATE_ROOT:+$(cd -P "$LATTICEGATE_ROOT" && pwd -P)}
export root
organization=$(cat "$bundle/organization")
conf=$root/etc/login.conf
state=$root/var/db/latticegate
made=$state/$organization.accounts
locked=$state/$organization.locked
expiries=$state/$organization.expiry
begin="# BEGIN latticegate $organization"
end="# END latticegate $organization"
retired_class=$(sed -n '1s/:.*//p' "$bundle/retired.conf")
modules=$(sed -n 's/^mac_\([a-z]*\)_load.*/\1/p' "$bundle/loader.conf")
tab=$(printf '\t')
obstacles=0
steps=0

obstacle() {
	printf 'cannot install: %s\n' "$1" >&2
	obstacles=$((obstacles + 1))
}

stop_at_obstacles() {
	[ "$obstacles" -gt 0 ] || return 0
	echo "$1" >&2
	exit 1
}

note() {
	printf 'note: %s\n' "$1" >&2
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

# The installer's own label

# A label for a module that is not loaded would lock its account out.
check_modules() {
	for module in $modules; do
		[ "$(sysctl -n "security.mac.$module.enabled" 2>/dev/null)" = 1 ] ||
			obstacle "mac_$module is not loaded and enabled; see loader.conf"
	done
}

# Prints a label with a part for each loaded module, given Biba's and MLS's.
label_of_loaded() {
	label=
	for part in "biba/$1" "mls/$2"; do
		if sysctl -n "security.mac.${part%/*}.enabled" >/dev/null 2>&1; then label=$label,$part; fi
	done
	echo "${label#,}"
}

# Root's own label cannot enter a folder that it has just labelled. Only equal can.
start_again_exempt() {
	[ -z "${LATTICEGATE_IS_EXEMPT:-}" ] || return 0
	exempt=$(label_of_loaded 'equal(low-high)' 'equal(low-high)')
	if setpmac "$exempt" true 2>/dev/null; then
		LATTICEGATE_IS_EXEMPT=yes exec setpmac "$exempt" sh "$bundle/install.sh" "$@"
	fi
	obstacle "this shell's label, $(getpmac), cannot become $exempt; log in as root, or in the class lg_admin"
}

# A new file takes its maker's label, and the system's own files must not become equal.
as_stock() {
	setpmac "$stock_process" "$@"
}

# Login classes

# login ignores a login.conf that anyone but root and wheel could change, and then labels nobody.
check_login_conf_owner() {
	ls -ln "$conf" >"$work/listing"
	read -r permissions _ owner group _ <"$work/listing"
	case $owner:$group:$permissions in
	*:????????w*) ;;
	"$(id -u):$(id -g)":* | "$(id -u)":*:?????-*) return 0 ;;
	esac
	obstacle "logins ignore $conf, for its owner or its mode; give it to root:wheel, with mode 644"
}

# Splits login.conf into our block and the rest, which is never altered.
read_login_conf() {
	if [ -L "$conf" ] || [ ! -f "$conf" ]; then
		obstacle "$conf is missing or a symbolic link"
		return
	fi
	check_login_conf_owner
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
	cat "$bundle/login.conf" "$bundle/admin.conf" "$bundle/retired.conf" >"$work/new"
	cat "$work/before" "$work/after" >"$work/rest"
	grep -q '^default[:|]' "$work/rest" || obstacle "$conf has no class named default"
	sed -n 's/^\(lgw*_[0-9a-f]*\):.*/\1/p' "$work/new" >"$work/classes"
	if sed -n 's/^\([^#[:space:]][^:]*\):.*/\1/p' "$work/rest" | tr '|' '\n' | grep -Fxq -f "$work/classes"; then
		obstacle "$conf has classes of this bundle outside the Latticegate block; remove them"
	fi
}

write_block() {
	{
		cat "$work/before"
		echo "$begin"
		cat "$@"
		echo "$end"
		cat "$work/after"
	} >"$work/login.conf"
	as_stock cp "$work/login.conf" "$conf.latticegate"
	as_stock mv "$conf.latticegate" "$conf"
	as_stock cap_mkdb "$conf"
}

# A file that is put back with its old time can be older than a database of other classes.
is_compiled() {
	[ -f "$conf.db" ] && [ -z "$(find "$conf" -newer "$conf.db")" ] || return 1
	cp "$conf" "$work/trial.conf"
	cap_mkdb "$work/trial.conf" 2>/dev/null && cmp -s "$work/trial.conf.db" "$conf.db"
}

add_classes() {
	if ! cmp -s "$work/old" "$work/new"; then
		step "replace the Latticegate block in $conf, keeping a copy in $state"
		applying || return 0
		as_stock cp -p "$conf" "$state/login.conf.$(date -u +%Y%m%dT%H%M%SZ).$$"
		# An account whose class is gone falls back to default, so the old ones stay until all have moved.
		awk 'NR == FNR { is_new[$0] = 1; next } /^[^\t]/ { is_gone = /^lg/ && !($0 in is_new) } is_gone' \
			"$work/new" "$work/old" >"$work/gone"
		write_block "$work/new" "$work/gone"
	elif ! is_compiled; then
		step "run cap_mkdb $conf"
		if applying; then as_stock cap_mkdb "$conf"; fi
	fi
}

drop_old_classes() {
	if [ -s "$work/gone" ]; then write_block "$work/new"; fi
}

# Accounts

plan_accounts() {
	touch "$work/made" "$work/locked" "$work/expiry.last" "$work/expiry.next" "$work/plan"
	if [ ! -r "$root/etc/master.passwd" ]; then
		obstacle "$root/etc/master.passwd cannot be read; run this as root"
		return
	fi
	check_account_database
	[ ! -e "$made" ] || cat "$made" >"$work/made"
	[ ! -e "$locked" ] || cat "$locked" >"$work/locked"
	[ ! -e "$expiries" ] || cat "$expiries" >"$work/expiry.last"

	(cd "$work" && awk -v adopt="$adopt" -v retired="$retired_class" -f "$bundle/accounts.awk" \
		made locked expiry.last expiry.tsv - accounts.tsv) <"$root/etc/master.passwd" >"$work/plan"

	while read -r action name _; do
		case $action in
		system) obstacle "$name is a system account; rename that login" ;;
		foreign) obstacle "$name exists and was not made by this installer; --adopt takes it over" ;;
		home) obstacle "the home of $name is not /home/$name, so it would not be labelled" ;;
		stranger) note "$name is not in the bundle; unless its class narrows its range, it can take any label" ;;
		esac
	done <"$work/plan"

	if grep -q '^create ' "$work/plan" && [ -d "$root/home" ] && ! as_stock ls "$root/home/" >/dev/null 2>&1; then
		obstacle "pw cannot make homes in /home, which must have the stock label or be equal"
	fi
}

change_account() {
	case $1 in
	adopt) echo "$2" >>"$made" ;;
	create)
		echo "$2" >>"$made"
		if [ "$4" = 0 ]; then
			as_stock pw useradd -n "$2" -L "$3" -d "/home/$2" -m -M 700
		else
			as_stock pw useradd -n "$2" -L "$3" -d "/home/$2" -m -M 700 -e "$4"
		fi
		;;
	class) as_stock pw usermod -n "$2" -L "$3" ;;
	expire) as_stock pw usermod -n "$2" -e "$3" ;;
	lock)
		echo "$2" >>"$locked"
		as_stock pw lock "$2"
		;;
	unlock)
		as_stock pw unlock "$2"
		grep -Fxv "$2" "$locked" >"$work/still" || true
		cat "$work/still" >"$locked"
		;;
	esac
}

update_accounts() {
	while read -r action name value seconds; do
		case $action:$value in
		stranger:*) continue ;;
		create:*) step "create the account $name in class $value" ;;
		class:*) step "move $name to class $value" ;;
		expire:0) step "take the expiry off $name" ;;
		expire:*) step "make $name expire at $value, in seconds since 1970" ;;
		*) step "$action the account $name" ;;
		esac
		if applying; then change_account "$action" "$name" "$value" "$seconds" </dev/null; fi
	done <"$work/plan"
	if applying; then cat "$work/expiry.next" >"$expiries"; fi
}

# A lock or another class stops only new logins, and plain root cannot see labelled processes.
note_running_logins() {
	changed=$(awk '($1 == "lock" || $1 == "class") && !seen[$2]++ { printf "%s%s", comma, $2; comma = "," }' "$work/plan")
	applying && [ -n "$changed" ] || return 0
	note "the accounts that were locked or moved keep their old labels in any login that is running. To end those logins:"
	echo "  setpmac $(label_of_loaded equal equal) pkill -KILL -U $changed" >&2
}

# What logins get

# Logins read a database of the accounts, which a copy of master.passwd leaves as it was.
check_account_database() {
	pw usershow -a | cut -d : -f 1,5,7 | sort >"$work/compiled"
	if grep -v '^[#+-]' "$root/etc/master.passwd" | cut -s -d : -f 1,5,7 | sort | comm -23 - "$work/compiled" | grep -q .; then
		obstacle "logins do not see what $root/etc/master.passwd says; run pwd_mkdb -p on it"
	fi
}

# Takes each class that is in use as a login would, and reads the label that it gives.
check_labels_of_logins() {
	cut -f 2 "$bundle/accounts.tsv" >"$work/used"
	awk -F : 'FILENAME == ARGV[1] { is_used[$0] = 1; next }
		/^lg/ { class = $1 }
		sub(/^label=/, "", $2) && (class in is_used) { gsub(/\\c/, ":", $2); print class, $2 }
	' "$work/used" "$bundle/login.conf" >"$work/expected"

	while read -r class expected; do
		given=$(as_stock su -f -m -s -c "$class" root -c getpmac 2>&1 </dev/null | tail -n 1) || true
		# The host may have another module too, whose part the class leaves alone.
		for part in "${expected%,*}" "${expected#*,}"; do
			case ,$given, in *,"$part",*) continue ;; esac
			obstacle "a login of class $class does not get $expected, but: $given"
			break
		done
	done <"$work/expected"
}

# Paths

# /home is a symbolic link on many hosts, and the only one that is followed.
find_home() {
	real_home=$root/home
	if [ -d "$real_home" ]; then real_home=$(cd -P "$real_home" && pwd -P); fi
}

# Looks at each listed path, and at each file system that holds one or lies in a listed folder.
check_file_systems() {
	mount >"$work/mounts"
	cat "$root/etc/fstab" >"$work/fstab" 2>/dev/null || true
	(cd "$work" && home=${real_home#"$root"} awk -F "$tab" '
		function real(path) { return path ~ /^\/home(\/|$)/ ? ENVIRON["home"] substr(path, 6) : path }
		function parent(path) { sub(/\/[^\/]*$/, "", path); return path == "" ? "/" : path }
		FILENAME == "mounts" {
			# A source may have spaces, as in "map -hosts on /net".
			point = substr($0, index($0, " on /") + 4); options = $0
			sub(/ \([^(]*$/, "", point)
			sub(/^.* \(/, "", options); sub(/\)$/, "", options)
			mounted[point] = options
		}
		FILENAME == "fstab" && split($0, words, " ") > 2 && words[1] !~ /^#/ && words[2] ~ /^\// {
			point = words[2]; gsub(/\\040/, " ", point); sub(/\/+$/, "", point)
			if (point != "" && !(real(point) in mounted)) mounted[real(point)] = "absent"
		}
		FILENAME == "folders.txt" { is_tree[real($0)] = 1 }
		FILENAME == "paths.tsv" {
			for (path = real($3); !(path in mounted) && path != "/"; ) path = parent(path)
			needed[path] = 1
		}
		END {
			for (point in mounted) {
				for (path = point; !(path in is_tree) && path != "/"; ) path = parent(path)
				if ((point in needed) || (path in is_tree)) print mounted[point] "\t" point
			}
		}' mounts fstab folders.txt paths.tsv) | sort >"$work/needed"

	while IFS=$tab read -r options point; do
		case $options in
		# A label on the folder underneath would stop the next boot from mounting it.
		absent) obstacle "the file system at $point is in fstab, but not mounted; mount it first" ;;
		*read-only*) obstacle "the file system at $point is read-only" ;;
		*multilabel*) ;;
		ufs*) obstacle "the file system at $point takes no labels yet; see tunefs in README.txt" ;;
		zfs*) obstacle "the file system at $point is ZFS, which takes no labels, and no setting changes that; put these paths on UFS" ;;
		*) obstacle "the file system at $point is ${options%%,*}, which takes no labels; put these paths on UFS" ;;
		esac
	done <"$work/needed"
}

# Reads paths, and gives them to a command in the spelling that labels.awk knows them by.
with_paths() {
	awk '{ print "/." ENVIRON["root"] $0 }' | tr '\n' '\0' | xargs -0 -r "$@"
}

is_behind_a_link() {
	link=$1
	while [ -n "$link" ]; do
		if [ -L "$root$link" ] && { [ "$link" != /home ] || [ "$1" = /home ]; }; then return 0; fi
		link=${link%/*}
	done
	return 1
}

check_links() {
	while IFS=$tab read -r _ _ path; do
		if is_behind_a_link "$path"; then
			obstacle "$link is a symbolic link, so $path would not be labelled; give the real path in Latticegate"
		fi
	done <"$bundle/paths.tsv"
}

# getfmac exits with 0 whatever happens, so what counts is which paths it answers for.
look_at_listed_paths() {
	cut -f 3 "$bundle/paths.tsv" | with_paths getfmac -h >"$work/listed" 2>/dev/null || true
	(cd "$work" && awk -F "$tab" '
		FILENAME == "listed" { sub(/: [^ ]*$/, ""); is_there[substr($0, length(ENVIRON["root"]) + 3)] = 1 }
		FILENAME == "plan" && split($0, words, " ") && words[1] == "create" { is_new_home["/home/" words[2]] = 1 }
		FILENAME == "accounts.tsv" { is_home["/home/" $1] = 1 }
		FILENAME == "folders.txt" { is_tree[$0] = 1 }
		FILENAME != "paths.tsv" { next }
		$3 in is_there { if ($1 == "root" && ($3 in is_tree)) print $3 > "trees"; next }
		{ print (($3 in is_new_home) ? "new" : ($3 in is_home) ? "home" : ($3 in is_tree) ? "folder" : "file") "\t" $2 "\t" $3 }
	' listed plan accounts.tsv folders.txt paths.tsv) >"$work/unseen"
}

# A path that may not be seen is not a missing one.
check_unseen_paths() {
	while IFS=$tab read -r kind _ path; do
		[ "$kind" != new ] || continue
		cause=$(getfmac -h "$root$path" 2>&1 >/dev/null || true)
		case $mode:$create:$kind:$cause in
		verify:*"No such file or directory" | *:yes:folder:*"No such file or directory") ;;
		*:folder:*"No such file or directory") obstacle "the folder $path does not exist; make it, or add --create" ;;
		*"No such file or directory") obstacle "the $kind $path does not exist; make it first" ;;
		*) obstacle "$path cannot be looked at: ${cause##*: }" ;;
		esac
	done <"$work/unseen"
}

# Closed to all but root, until an administrator decides on its owner and mode.
make_folder() {
	[ -d "$root${1%/*}/" ] || make_folder "${1%/*}" 755
	mkdir -m "$2" "$root$1"
	setfmac -h "$stock_file" "$root$1"
}

add_missing_paths() {
	while IFS=$tab read -r kind label path; do
		case $mode:$kind in
		apply:new) ;;
		*:new) step "label $path as $label" ;;
		*) step "create $path, labelled $label" ;;
		esac
		if applying && [ "$kind" = folder ]; then make_folder "$path" 700 </dev/null; fi
	done <"$work/unseen"
}

# File labels

# Compares every file with the bundle. What is in a folder comes before the folder.
survey() {
	: >"$work/trees"
	look_at_listed_paths
	with_paths sh -c 'find "$@" -depth -exec getfmac -h {} +' find <"$work/trees" >"$work/found" 2>"$work/errors" ||
		echo "the search of the listed folders failed" >>"$work/errors"
	while IFS= read -r error; do obstacle "$error"; done <"$work/errors"

	(cd "$work" && awk -f "$bundle/labels.awk" paths.tsv folders.txt accounts.tsv listed found) >"$work/relabels"
	if grep -q "^unlabelled$tab" "$work/relabels"; then
		obstacle "getfmac does not show the label of every module; see /etc/mac.conf"
	fi
}

check_protection() {
	applying && [ "$protected" = refuse ] || return 0
	while IFS=$tab read -r deed old new path; do
		[ "$deed" != declassify ] || obstacle "$path would lose protection, from $old to $new"
	done <"$work/relabels"
	if grep -q "^declassify$tab" "$work/relabels"; then
		echo "Add --declassify to allow that, or --keep-protected to do all but that." >&2
	fi
}

# Works from within the folder, so that nobody can put a symbolic link in the way meanwhile.
set_labels() {
	[ "$#" -gt 0 ] || return 0
	case $batch_folder/ in
	/home/*) real=$real_home${batch_folder#/home} ;;
	*) real=$root$batch_folder ;;
	esac
	(cd -P "$real/" && [ "${PWD%/}" = "$real" ] && setfmac -h "$batch_label" "$@") </dev/null ||
		obstacle "not all files in $batch_folder/ could be labelled"
}

# The function's own arguments gather the files of one folder that get one label.
relabel_files() {
	batch_folder=
	batch_label=
	while IFS=$tab read -r deed old new path; do
		case $deed:$protected:$mode in
		declassify:keep:apply | declassify:keep:plan)
			printf 'keep %s at %s, where the bundle has %s\n' "$path" "$old" "$new"
			continue
			;;
		declassify:refuse:*) step "declassify $path from $old to $new, which takes --declassify" ;;
		*) step "$deed $path from $old to $new" ;;
		esac
		applying || continue

		# The x keeps a newline at the end of a name.
		case $path in *\\*) path=$(printf '%bx' "$path") && path=${path%x} ;; esac
		if [ "${path%/*}" != "$batch_folder" ] || [ "$new" != "$batch_label" ] || [ "$#" -ge 200 ]; then
			set_labels "$@"
			set --
		fi
		batch_folder=${path%/*}
		batch_label=$new
		set -- "$@" "./${path##*/}"
	done <"$work/relabels"
	set_labels "$@"
}

check_nothing_is_left() {
	survey
	while IFS=$tab read -r _ _ path; do obstacle "$path does not exist"; done <"$work/unseen"
	while IFS=$tab read -r deed old new path; do
		[ "$deed:$protected" = declassify:keep ] || obstacle "$path is still $old, and not $new"
	done <"$work/relabels"
}

# Things that stop people from working, and are the administrator's to decide

note_closed_folders() {
	sed 's|^|/home/|; s|'"$tab"'.*||' "$bundle/accounts.tsv" | sort >"$work/homes"
	sort "$bundle/folders.txt" | comm -23 - "$work/homes" |
		with_paths sh -c 'find "$@" -prune -type d ! -perm -070' find >"$work/closed" 2>/dev/null || true
	while IFS= read -r path; do
		note "the mode of ${path#"/.$root"} lets only its owner write there; see README.txt"
	done <"$work/closed"
}

note_temporary_folders() {
	for path in /tmp /var/tmp; do
		for module in $modules; do
			case $(getfmac "$root$path" 2>/dev/null) in *"$module/equal"*) continue ;; esac
			note "$path is not equal, so most accounts cannot write there; see README.txt"
			break
		done
	done
}

finish() {
	status=$?
	rm -rf "$work"
	if [ "$status" != 0 ] && [ "$has_begun" = yes ]; then
		echo "The install stopped before its end. Mend the cause, and run it again." >&2
	fi
	exit "$status"
}

check_modules
stop_at_obstacles "Nothing was changed."
start_again_exempt "$@"
stop_at_obstacles "Nothing was changed."

stock_process=$(label_of_loaded 'high(low-high)' 'low(low-high)')
stock_file=$(label_of_loaded high low)
has_begun=no
work=$(mktemp -d)
trap finish EXIT
trap 'exit 1' HUP INT TERM
cp "$bundle/accounts.tsv" "$bundle/expiry.tsv" "$bundle/paths.tsv" "$bundle/folders.txt" "$work"

find_home
check_file_systems
check_links
read_login_conf
plan_accounts
survey
check_unseen_paths
check_protection
stop_at_obstacles "Nothing was changed."

if applying; then
	has_begun=yes
	as_stock mkdir -p "$state"
	as_stock touch "$made" "$locked" "$expiries"
fi
add_classes
update_accounts
note_running_logins
drop_old_classes
add_missing_paths

# Homes and folders have been made since the first look.
if applying && [ -s "$work/unseen" ]; then
	find_home
	survey
	check_protection
	stop_at_obstacles "No file was relabelled."
fi
relabel_files

if applying && [ "$steps" -gt 0 ]; then check_nothing_is_left; fi
stop_at_obstacles "Not every file has its label."
if applying || [ "$steps" = 0 ]; then check_labels_of_logins; fi
stop_at_obstacles "Not every login gets its label."
note_closed_folders
note_temporary_folders

lowered=$(grep -c "^declassify$tab" "$work/relabels" || true)
case $mode:$steps:$lowered:$protected in
apply:*:0:*) echo "Installed." ;;
apply:*) echo "Installed, but for the files that keep their protection: $lowered." ;;
*:0:0:*) echo "The host matches the bundle." ;;
verify:*) exit 1 ;;
plan:*:0:* | *:declassify | *:keep) echo "Nothing was changed. Run again with --apply." ;;
*) echo "Nothing was changed. Run again with --apply, and with --declassify or --keep-protected." ;;
esac
