//! The rules of `setfsmac -f`, as far as they name a plain path or a subtree.

use foldhash::HashMap;

const SPECIAL: [char; 12] = ['.', '[', '\\', '(', ')', '*', '+', '?', '{', '|', '^', '$'];
const SUBTREE: &str = "(/.*)?";
const SPACE: &str = "[[:space:]]";

#[derive(Clone, Debug, PartialEq)]
pub struct Rule {
    pub path: String,
    pub is_subtree: bool,
    pub label: String,
    pub line: usize,
}

/// Without doubled or trailing slashes, as setfsmac sees it.
pub fn normal(path: &str) -> String {
    let mut normal = String::with_capacity(path.len());
    normal.extend(path.split('/').filter(|part| !part.is_empty()).flat_map(|part| ["/", part]));
    if normal.is_empty() { "/".into() } else { normal }
}

/// The folders above a normal path, the nearest first.
pub fn ancestors(path: &str) -> impl Iterator<Item = &str> {
    path.rmatch_indices('/').map(|(at, _)| &path[..at.max(1)]).filter(move |above| *above != path)
}

pub fn write_rule(out: &mut String, path: &str, is_subtree: bool, label: &str) {
    for c in path.chars() {
        match c {
            ' ' => out.push_str(SPACE),
            '#' => out.push_str("[#]"),
            _ if SPECIAL.contains(&c) => out.extend(['\\', c]),
            _ => out.push(c),
        }
    }
    let below = if path == "/" { ".*" } else { SUBTREE };
    out.extend([if is_subtree { below } else { "" }, "\t", label, "\n"]);
}

fn read_pattern(pattern: &str) -> Option<(String, bool)> {
    let subtree = if pattern == "/.*" { Some("/") } else { pattern.strip_suffix(SUBTREE) };
    let (mut path, mut rest) = (String::with_capacity(pattern.len()), subtree.unwrap_or(pattern));
    while !rest.is_empty() {
        let mut chars = rest.chars();
        let (c, length) = match (chars.next()?, chars.next(), chars.next()) {
            _ if rest.starts_with(SPACE) => (' ', SPACE.len()),
            ('\\', Some(c), _) if c.is_ascii_punctuation() => (c, 2),
            ('[', Some(c), Some(']')) if c.is_ascii_punctuation() && c != '^' => (c, 3),
            (c, ..) if !SPECIAL.contains(&c) && !c.is_control() => (c, c.len_utf8()),
            _ => return None,
        };
        path.push(c);
        rest = &rest[length..];
    }
    (path == normal(&path) && !path.split('/').any(|part| part == "." || part == ".."))
        .then_some((path, subtree.is_some()))
}

/// Each rule, or its line and why it is not one that we can take.
pub fn parse(text: &str) -> impl Iterator<Item = Result<Rule, (usize, &'static str)>> {
    (1..).zip(text.split('\n')).filter_map(|(line, text)| {
        let words: Vec<_> = text.split_ascii_whitespace().collect();
        Some(match words[..] {
            [] => return None,
            [first, ..] if first.starts_with('#') => return None,
            [pattern, label] => read_pattern(pattern)
                .map(|(path, is_subtree)| Rule { path, is_subtree, label: label.to_owned(), line })
                .ok_or((line, "this pattern is not a plain path or subtree (a dot matches any character)")),
            [_, mode, _] if mode.starts_with('-') => Err((line, "this rule is for one type of file only")),
            _ => Err((line, "this line is not a pattern and a label (a comment cannot follow a rule)")),
        })
    })
}

pub struct Rules<'a> {
    last: HashMap<(&'a str, bool), &'a Rule>,
}

impl<'a> Rules<'a> {
    pub fn new(rules: &'a [Rule]) -> Self {
        Self { last: rules.iter().map(|rule| ((rule.path.as_str(), rule.is_subtree), rule)).collect() }
    }

    /// The last rule that matches wins, whatever the manual says.
    pub fn winner(&self, path: &str) -> Option<&'a Rule> {
        let keys = ancestors(path).map(|above| (above, true)).chain([(path, true), (path, false)]);
        keys.filter_map(|key| self.last.get(&key).copied()).max_by_key(|rule| rule.line)
    }
}
