//! The rules of `setfsmac -f`, as far as they name a plain path or a subtree.

use std::{borrow::Cow, hash::BuildHasher};

use foldhash::fast::RandomState;
use hashbrown::HashTable;

const SUBTREE: &str = "(/.*)?";
const SPACE: &str = "[[:space:]]";
const FILE_TYPES: [&str; 7] = ["-b", "-c", "-d", "-p", "-l", "-s", "--"];

#[derive(Clone, Debug, PartialEq)]
pub struct Rule<'a> {
    pub path: Cow<'a, str>,
    pub is_subtree: bool,
    /// Whether the pattern ends in `/*`, which matches only the folder but was meant for its files.
    pub has_shell_star: bool,
    pub label: &'a str,
    pub line: usize,
}

fn is_special(c: char) -> bool {
    matches!(
        c,
        '.' | '[' | '\\' | '(' | ')' | '*' | '+' | '?' | '{' | '|' | '^' | '$'
    )
}

/// Whether a path can be written as a pattern without any escaping.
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

/// A path without doubled or trailing slashes, as setfsmac sees it.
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

/// The parent folder of a normal path. The root's parent is the empty text, which has no rule.
pub fn folder_of(path: &str) -> &str {
    ancestors(path).next().unwrap_or_default()
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Coverage {
    PathAlone,
    Subtree,
}

pub fn write_rule(out: &mut String, path: &str, coverage: Coverage, label: &str) {
    write_pattern(out, path);

    if coverage == Coverage::Subtree {
        out.push_str(if path == "/" { ".*" } else { SUBTREE });
    }
    out.push('\t');
    out.push_str(label);
    out.push('\n');
}

fn write_pattern(out: &mut String, path: &str) {
    if is_plain(path) {
        return out.push_str(path);
    }

    for c in path.chars() {
        match c {
            ' ' => out.push_str(SPACE),
            '#' => out.push_str("[#]"),
            _ if is_special(c) => out.extend(['\\', c]),
            _ => out.push(c),
        }
    }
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

/// Why a line of a specfile cannot be read as a rule.
#[derive(Clone, Copy, Debug, PartialEq, thiserror::Error)]
pub enum Unread {
    #[error("this rule has no label")]
    NoLabel,
    #[error(
        "this line is more than a pattern, a type of file and a label (a comment cannot follow a rule)"
    )]
    ExtraWords,
    #[error("this pattern is not a regular expression")]
    BrokenPattern,
    #[error("this rule is for one type of file only")]
    OneType,
    #[error("* is no wildcard here: it repeats the character before it")]
    ShellStar,
    #[error("this pattern is not a plain path or subtree (a dot matches any character)")]
    OtherPattern,
}

impl Unread {
    /// Whether setfsmac stops at this line, and so labels nothing at all.
    pub fn spoils_the_file(self) -> bool {
        matches!(self, Self::NoLabel | Self::ExtraWords | Self::BrokenPattern)
    }
}

/// Whether regcomp would refuse a pattern for one of the usual faults: an unclosed bracket or
/// parenthesis, or a repetition of nothing.
fn is_broken(pattern: &str) -> bool {
    let mut open_groups = 0_usize;
    let mut is_repeatable = false;
    let mut rest = pattern;

    while let Some(c) = rest.chars().next() {
        rest = &rest[c.len_utf8()..];
        match c {
            '\\' => rest = &rest[rest.chars().next().map_or(0, char::len_utf8)..],
            '[' => match after_bracket(rest) {
                Some(after) => rest = after,
                None => return true,
            },
            '(' => open_groups += 1,
            ')' => open_groups = open_groups.saturating_sub(1),
            '*' | '+' | '?' if !is_repeatable => return true,
            _ => {}
        }
        is_repeatable = !matches!(c, '(' | '|' | '^' | '*' | '+' | '?');
    }
    open_groups > 0
}

/// Skips a bracket expression, given the text after its `[`. `None` if it is never closed.
fn after_bracket(inside: &str) -> Option<&str> {
    let inside = inside.strip_prefix('^').unwrap_or(inside);
    let mut rest = inside.strip_prefix(']').unwrap_or(inside);
    loop {
        rest = &rest[rest.find(['[', ']'])?..];
        rest = match rest.strip_prefix("[:") {
            Some(class) => class.split_once(":]")?.1,
            None if rest.starts_with(']') => return Some(&rest[1..]),
            None => &rest[1..],
        };
    }
}

fn read_rule<'a>(pattern: &'a str, label: &'a str, line: usize) -> Result<Rule<'a>, Unread> {
    let folder = pattern
        .strip_suffix("/*")
        .filter(|folder| !folder.ends_with(SUBTREE));
    match read_pattern(folder.unwrap_or(pattern)) {
        Some((path, is_subtree)) => Ok(Rule {
            path,
            is_subtree,
            has_shell_star: folder.is_some(),
            label,
            line,
        }),
        None if is_broken(pattern) => Err(Unread::BrokenPattern),
        None if pattern.replace(".*", "").contains('*') => Err(Unread::ShellStar),
        None => Err(Unread::OtherPattern),
    }
}

/// Parses a specfile. A line that cannot be read as a rule gives its number and the cause.
pub fn parse(text: &str) -> impl Iterator<Item = Result<Rule<'_>, (usize, Unread)>> {
    (1..).zip(text.split('\n')).filter_map(|(line, text)| {
        let mut words = text.split_ascii_whitespace();
        let pattern = words.next().filter(|first| !first.starts_with('#'))?;

        let rule = match [words.next(), words.next(), words.next()] {
            [None, ..] => Err(Unread::NoLabel),
            [Some(label), None, _] => read_rule(pattern, label, line),
            [Some(kind), Some(_), None] if FILE_TYPES.contains(&kind) && is_broken(pattern) => {
                Err(Unread::BrokenPattern)
            }
            [Some(kind), Some(_), None] if FILE_TYPES.contains(&kind) => Err(Unread::OneType),
            _ => Err(Unread::ExtraWords),
        };
        Some(rule.map_err(|cause| (line, cause)))
    })
}

/// The last rule that names a path, and the last rule that names the subtree at that path.
struct LastRules<'r, 't> {
    any: &'r Rule<'t>,
    for_subtree: Option<&'r Rule<'t>>,
}

/// An index of a specfile's rules by path. The rules hold the paths, so no key is copied.
pub struct Rules<'r, 't> {
    last: HashTable<LastRules<'r, 't>>,
    hasher: RandomState,
}

impl<'r, 't> Rules<'r, 't> {
    pub fn new(rules: &'r [Rule<'t>]) -> Self {
        let hasher = RandomState::default();
        let mut last = HashTable::<LastRules>::with_capacity(rules.len());

        for rule in rules {
            let entry = last.entry(
                hasher.hash_one(&*rule.path),
                |known| known.any.path == rule.path,
                |known| hasher.hash_one(&*known.any.path),
            );
            let first = LastRules {
                any: rule,
                for_subtree: None,
            };

            let known = entry.or_insert(first).into_mut();
            known.any = rule;
            if rule.is_subtree {
                known.for_subtree = Some(rule);
            }
        }
        Self { last, hasher }
    }

    fn at(&self, path: &str) -> Option<&LastRules<'r, 't>> {
        self.last
            .find(self.hasher.hash_one(path), |known| known.any.path == path)
    }

    /// The rule that labels a path. The last match wins, whatever setfsmac's manual says.
    pub fn winner(&self, path: &str) -> Option<&'r Rule<'t>> {
        let own = self.at(path).map(|known| known.any);
        let above = ancestors(path).filter_map(|above| self.at(above)?.for_subtree);
        above.chain(own).max_by_key(|rule| rule.line)
    }
}
