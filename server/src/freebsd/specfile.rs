//! The rules of `setfsmac -f`, as far as they name a plain path or a subtree.

use std::borrow::Cow;

use foldhash::{HashMap, HashMapExt};

const SUBTREE: &str = "(/.*)?";
const SPACE: &str = "[[:space:]]";

#[derive(Clone, Debug, PartialEq)]
pub struct Rule<'a> {
    pub path: Cow<'a, str>,
    pub is_subtree: bool,
    pub label: &'a str,
    pub line: usize,
}

fn is_special(c: char) -> bool {
    matches!(
        c,
        '.' | '[' | '\\' | '(' | ')' | '*' | '+' | '?' | '{' | '|' | '^' | '$'
    )
}

/// Whether a path is its own pattern.
fn is_plain(path: &str) -> bool {
    path.bytes()
        .all(|byte| byte.is_ascii_graphic() && byte != b'#' && !is_special(byte.into()))
}

fn is_normal(path: &str) -> bool {
    path == "/"
        || (path.starts_with('/')
            && !path.ends_with('/')
            && !path.as_bytes().windows(2).any(|pair| pair == b"//"))
}

/// Without doubled or trailing slashes, as setfsmac sees it.
pub fn normal(path: &str) -> Cow<'_, str> {
    if is_normal(path) {
        return path.into();
    }

    let normal: String = path
        .split('/')
        .filter(|part| !part.is_empty())
        .flat_map(|part| ["/", part])
        .collect();
    if normal.is_empty() {
        "/".into()
    } else {
        normal.into()
    }
}

/// The folders above a normal path, the nearest first.
pub fn ancestors(path: &str) -> impl Iterator<Item = &str> {
    let slashes = path
        .bytes()
        .enumerate()
        .rev()
        .filter(|(_, byte)| *byte == b'/');
    slashes
        .map(|(at, _)| &path[..at.max(1)])
        .filter(move |above| *above != path)
}

/// What a rule applies to.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Coverage {
    PathAlone,
    Subtree,
}

pub fn write_rule(out: &mut String, path: &str, coverage: Coverage, label: &str) {
    for c in path.chars() {
        match c {
            ' ' => out.push_str(SPACE),
            '#' => out.push_str("[#]"),
            _ if is_special(c) => out.extend(['\\', c]),
            _ => out.push(c),
        }
    }

    let below = if path == "/" { ".*" } else { SUBTREE };
    out.extend([
        if coverage == Coverage::Subtree {
            below
        } else {
            ""
        },
        "\t",
        label,
        "\n",
    ]);
}

fn read_pattern(pattern: &str) -> Option<(Cow<'_, str>, bool)> {
    let subtree = if pattern == "/.*" {
        Some("/")
    } else {
        pattern.strip_suffix(SUBTREE)
    };
    let mut rest = subtree.unwrap_or(pattern);
    if is_plain(rest) {
        return is_normal(rest).then(|| (rest.into(), subtree.is_some()));
    }

    let mut path = String::with_capacity(rest.len());
    while !rest.is_empty() {
        let mut chars = rest.chars();
        let (c, length) = match (chars.next()?, chars.next(), chars.next()) {
            _ if rest.starts_with(SPACE) => (' ', SPACE.len()),
            ('\\', Some(c), _) if c.is_ascii_punctuation() => (c, 2),
            ('[', Some(c), Some(']')) if c.is_ascii_punctuation() && c != '^' => (c, 3),
            (c, ..) if !is_special(c) && !c.is_control() => (c, c.len_utf8()),
            _ => return None,
        };
        path.push(c);
        rest = &rest[length..];
    }

    (is_normal(&path) && !path.split('/').any(|part| part == "." || part == ".."))
        .then(|| (path.into(), subtree.is_some()))
}

/// Each rule, or its line and why it is not one that we can take.
pub fn parse(text: &str) -> impl Iterator<Item = Result<Rule<'_>, (usize, &'static str)>> {
    (1..).zip(text.split('\n')).filter_map(|(line, text)| {
        let mut words = text.split_ascii_whitespace();
        let pattern = words.next().filter(|first| !first.starts_with('#'))?;
        Some(match [words.next(), words.next(), words.next()] {
            [Some(label), None, _] => read_pattern(pattern)
                .map(|(path, is_subtree)| Rule {
                    path,
                    is_subtree,
                    label,
                    line,
                })
                .ok_or((
                    line,
                    "this pattern is not a plain path or subtree (a dot matches any character)",
                )),
            [Some(mode), Some(_), None] if mode.starts_with('-') => {
                Err((line, "this rule is for one type of file only"))
            }
            _ => Err((
                line,
                "this line is not a pattern and a label (a comment cannot follow a rule)",
            )),
        })
    })
}

pub struct Rules<'a> {
    /// For each path, its last rule and its last rule for a subtree.
    last: HashMap<&'a str, (&'a Rule<'a>, Option<&'a Rule<'a>>)>,
}

impl<'a> Rules<'a> {
    pub fn new(rules: &'a [Rule]) -> Self {
        let mut last = HashMap::with_capacity(rules.len());
        for rule in rules {
            let known = last.entry(&*rule.path).or_insert((rule, None));
            *known = (rule, if rule.is_subtree { Some(rule) } else { known.1 });
        }
        Self { last }
    }

    /// The last rule that matches wins, whatever the manual says.
    pub fn winner(&self, path: &str) -> Option<&'a Rule<'a>> {
        let above = ancestors(path).filter_map(|above| self.last.get(above)?.1);
        above
            .chain(self.last.get(path).map(|(own, _)| *own))
            .max_by_key(|rule| rule.line)
    }
}
