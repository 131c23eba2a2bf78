# Plans the accounts: one line for each thing to do, or to object to.
# It reads the installer's records, master.passwd from standard input, and then the bundle's tables.
# Password hashes stay in here.

BEGIN { FS = "[:\t]" }

FILENAME == "made" {
	if (!($1 in made)) made_in_order[++made_count] = $1
	made[$1] = 1
	next
}
FILENAME == "locked" { locked_by_us[$1] = 1; next }
FILENAME == "expiry.last" { last_set[$1] = $2; by_hand[$1] = $3; next }
FILENAME == "expiry.tsv" { planned_end[$1] = $2; next }

FILENAME != "accounts.tsv" {
	if ($0 ~ /^[#+-]/ || NF < 10 || ($1 in uid)) next
	on_host[++host_count] = $1
	is_locked[$1] = ($2 ~ /^\*LOCKED\*/)
	uid[$1] = $3 + 0
	class[$1] = $5
	expiry[$1] = ($7 + 0 ? $7 : 0)
	home[$1] = $9
	next
}

{ wanted[$1] = 1; plan_account($1, $2) }

END {
	for (i = 1; i <= made_count; i++) plan_leaver(made_in_order[i])
	for (i = 1; i <= host_count; i++) note_stranger(on_host[i])
}

function is_system(name) {
	return uid[name] < 1000 || uid[name] >= 65533
}

function plan_account(name, wanted_class,    end) {
	end = (name in planned_end) ? planned_end[name] : 0

	if (!(name in uid)) {
		print "create", name, wanted_class, end
		record_expiry(name, end, 0)
	} else if (is_system(name)) {
		print "system", name
	} else if (!(name in made) && adopt != "yes") {
		print "foreign", name
	} else if (home[name] != "/home/" name && home[name] != "/usr/home/" name) {
		print "home", name
	} else {
		if (!(name in made)) print "adopt", name
		if (class[name] != wanted_class) print "class", name, wanted_class
		plan_expiry(name, end)
		if (is_locked[name] && (name in locked_by_us)) print "unlock", name
	}
}

# An expiry that an administrator set is kept, and the earlier of the two holds.
function plan_expiry(name, end,    present, theirs, target) {
	present = expiry[name]
	theirs = present
	if (present + 0 && (present == last_set[name] || present == end)) theirs = by_hand[name]
	if (!(theirs + 0)) theirs = 0

	target = (theirs + 0 && (!(end + 0) || theirs + 0 < end + 0)) ? theirs : end
	if (target + 0 != present + 0) print "expire", name, target
	record_expiry(name, target, theirs)
}

function record_expiry(name, set, theirs) {
	if (set + 0) print name "\t" set "\t" theirs > "expiry.next"
}

function plan_leaver(name) {
	if ((name in wanted) || !(name in uid) || is_system(name)) return
	if (!is_locked[name]) print "lock", name
	if (class[name] != retired) print "class", name, retired
	if (name in last_set) record_expiry(name, last_set[name], by_hand[name])
}

function note_stranger(name) {
	if ((name in wanted) || (name in made) || is_system(name) || is_locked[name]) return
	if (class[name] !~ /^lgw?_/) print "stranger", name
}
