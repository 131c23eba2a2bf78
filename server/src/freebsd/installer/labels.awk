# Plans the file labels. It reads the bundle's tables, then getfmac's answers for the listed paths,
# and then those for whole trees. For each file whose label must change it prints, parted by tabs:
#   relabel or declassify, the present label, the new one, and the path as printf's %b reads it.
# Each answer begins with "/./", which no name can bring to the start of a line, not even with a newline.

BEGIN {
	FS = "\t"
	prefix = "/." ENVIRON["root"]
	stock["biba"] = "high"
	stock["mls"] = "low"
	for (i = 1; i < 32; i++) octal[sprintf("%c", i)] = sprintf("\\0%03o", i)
	octal["\177"] = "\\0177"
	octal["\\"] = "\\\\"
}

FILENAME == "paths.tsv" { rule[$3] = $2; next }
FILENAME == "folders.txt" { is_tree[$0] = 1; next }
FILENAME == "accounts.tsv" { is_home["/home/" $1] = 1; next }

/^\/\.\// { finish_answer(); answer = $0; source = FILENAME; next }
{ answer = answer "\n" $0 }
END { finish_answer() }

function finish_answer(    path, label) {
	if (!match(answer, /: [^ \n]*$/)) return
	path = substr(answer, length(prefix) + 1, RSTART - length(prefix) - 1)
	label = substr(answer, RSTART + 2)
	answer = ""

	gsub(/\/\/+/, "/", path)
	if (path != "/") sub(/\/$/, "", path)

	if (source == "listed") label_of_listed[path] = label
	# A listed path that is no tree is planned from the first list, and all else from the second.
	if ((source == "listed") == ((path in rule) && !(path in is_tree))) plan_file(path, label)
}

# The listed path whose rule holds for a file: its own, or that of the nearest tree above it.
function ruler_of(path) {
	if (path in rule) return path
	while (path != "/") {
		sub(/\/[^\/]*$/, "", path)
		if (path == "") path = "/"
		if (path in is_tree) return path
	}
	return ""
}

function part_of(label, policy,    start) {
	label = "," label ","
	start = index(label, "," policy "/")
	if (!start) return ""
	label = substr(label, start + length(policy) + 2)
	return substr(label, 1, index(label, ",") - 1)
}

function plan_file(path, label,    ruler, count, parts, i, policy, from, to, old, new, deed) {
	ruler = ruler_of(path)
	if (ruler == "") return
	deed = "relabel"

	count = split(rule[ruler], parts, ",")
	for (i = 1; i <= count; i++) {
		policy = substr(parts[i], 1, index(parts[i], "/") - 1)
		from = part_of(label, policy)
		to = part_of(parts[i], policy)
		if (from == to) continue
		if (from == "") deed = "unlabelled"
		else if (to == "equal" && path != ruler && !is_in_new_home(ruler, policy, from)) continue
		else if (deed == "relabel" && gains_readers(policy, from, to)) deed = "declassify"

		old = old (old == "" ? "" : ",") policy "/" from
		new = new (new == "" ? "" : ",") policy "/" to
	}
	if (new != "") print deed "\t" old "\t" new "\t" escaped(path)
}

# What lies in an equal folder is left alone, but for the files that a home was made with.
function is_in_new_home(ruler, policy, from) {
	if (!(ruler in is_home) || from != stock[policy]) return 0
	return part_of(label_of_listed[ruler], policy) == stock[policy]
}

# Lowering MLS shows a file to more people, and raising Biba makes more people trust it.
# Everyone reads what is equal, as they do what has the stock label.
function gains_readers(policy, from, to) {
	if (from == "equal") from = stock[policy]
	if (to == "equal") to = stock[policy]
	return policy == "mls" ? !dominates(to, from) : !dominates(from, to)
}

function dominates(upper, lower,    has, needs, count, i) {
	if (upper == "high" || lower == "low") return 1
	if (upper == "low" || lower == "high") return 0

	count = split(lower, needs, /[:+]/)
	split(upper, has, ":")
	if (has[1] + 0 < needs[1] + 0) return 0
	for (i = 2; i <= count; i++) if (!index("+" has[2] "+", "+" needs[i] "+")) return 0
	return 1
}

function escaped(path,    text, i, c) {
	if (path !~ /[\001-\037\177\\]/) return path
	for (i = 1; i <= length(path); i++) {
		c = substr(path, i, 1)
		text = text ((c in octal) ? octal[c] : c)
	}
	return text
}
