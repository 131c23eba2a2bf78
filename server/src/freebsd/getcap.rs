//! login.conf, read exactly as getcap(3) reads it, and written so that it reads back.

use std::collections::HashMap;

const MAX_DEPTH: usize = 32;

pub fn write_class(out: &mut String, name: &str, label: &str) {
    out.extend([
        name,
        ":\\\n\t:label=",
        &label.replace(':', "\\c"),
        ":\\\n\t:tc=default:\n",
    ]);
}

#[derive(Debug)]
pub struct Capability {
    pub text: String,
    pub line: usize,
}

/// One record of login.conf: lines joined by backslashes. The first field holds the class's names.
#[derive(Debug)]
pub struct ClassRecord {
    pub fields: Vec<Capability>,
    pub first_line: usize,
    pub last_line: usize,
}

impl ClassRecord {
    pub fn head(&self) -> &str {
        self.fields.first().map_or("", |field| &field.text)
    }

    pub fn is_comment(&self) -> bool {
        self.head().starts_with('#')
    }

    pub fn is_class(&self) -> bool {
        !self.is_comment() && self.fields.len() > 1
    }
}

/// What a class says about `label`.
#[derive(Clone, Debug, PartialEq)]
pub enum Setting {
    Unset,
    Cancelled { line: usize },
    Given { value: String, line: usize },
}

/// Why a chain of `tc=` cannot be followed.
#[derive(Clone, Debug, PartialEq)]
pub enum Failure {
    Unresolved { target: String, line: usize },
    TooDeep { line: usize },
}

/// A setting, and how deep the record's `tc=` references go.
type Expansion = Result<(Setting, usize), Failure>;

pub struct CapabilityDatabase {
    pub records: Vec<ClassRecord>,
    /// A record that does not end in a newline at the end of the file. getcap drops such a record.
    pub unfinished: Option<ClassRecord>,
    by_name: HashMap<String, usize>,
    expanded: HashMap<usize, Expansion>,
}

impl CapabilityDatabase {
    pub fn parse(text: &str) -> Self {
        let mut records = Vec::new();
        let mut open = None::<ClassRecord>;

        for (line, piece) in (1..).zip(text.split_inclusive('\n')) {
            let record = open.get_or_insert_with(|| ClassRecord {
                fields: vec![Capability {
                    text: String::new(),
                    line,
                }],
                first_line: line,
                last_line: line,
            });
            record.last_line = line;

            let mut parts = piece.strip_suffix('\n').unwrap_or(piece).split(':');
            if let Some((field, first)) = record.fields.last_mut().zip(parts.next()) {
                if field.text.is_empty() {
                    field.line = line;
                }
                field.text += first;
            }

            record.fields.extend(parts.map(|text| Capability {
                text: text.to_owned(),
                line,
            }));
            match record
                .fields
                .last_mut()
                .filter(|field| field.text.ends_with('\\'))
            {
                _ if !piece.ends_with('\n') => {}
                Some(field) => drop(field.text.pop()),
                None => records.extend(open.take()),
            }
        }

        let mut by_name = HashMap::new();
        for (index, record) in records
            .iter()
            .enumerate()
            .filter(|(_, record)| !record.is_comment())
        {
            for name in record.head().split('|').filter(|name| !name.is_empty()) {
                by_name.entry(name.to_owned()).or_insert(index);
            }
        }

        Self {
            records,
            unfinished: open,
            by_name,
            expanded: HashMap::new(),
        }
    }

    /// Adds a class that says nothing, unless there is one of that name.
    pub fn add_empty(&mut self, name: &str) {
        let index = self.records.len();
        self.by_name.entry(name.to_owned()).or_insert(index);
        self.records.push(ClassRecord {
            fields: Vec::new(),
            first_line: 0,
            last_line: 0,
        });
    }

    /// The index of the first record of this name.
    pub fn find(&self, name: &str) -> Option<usize> {
        self.by_name.get(name).copied()
    }

    /// What a class says about `label`, following `tc=`. `None` if there is no such class.
    pub fn label(&mut self, class: &str) -> Option<Result<Setting, Failure>> {
        Some(
            self.expand(self.find(class)?, 0)
                .map(|(setting, _)| setting),
        )
    }

    fn expand(&mut self, index: usize, depth: usize) -> Expansion {
        let too_deep = Err(Failure::TooDeep {
            line: self.records[index].first_line,
        });
        match self.expanded.get(&index) {
            Some(Ok((_, height))) if depth + height > MAX_DEPTH => return too_deep,
            Some(known) => return known.clone(),
            None if depth > MAX_DEPTH => return too_deep,
            None => {}
        }

        let mut setting = Setting::Unset;
        let mut height = 0;
        let mut follows = true;

        for position in 1..self.records[index].fields.len() {
            let Capability { text, line } = &self.records[index].fields[position];
            let line = *line;
            follows &= !text.starts_with("tc@") && !text.starts_with("tc=@");

            let found = if let Some(target) = text.strip_prefix("tc=").filter(|_| follows) {
                let target = self.find(target).ok_or_else(|| Failure::Unresolved {
                    target: target.to_owned(),
                    line,
                })?;
                let (inherited, below) = self.expand(target, depth + 1)?;
                height = height.max(below + 1);
                inherited
            } else if text.starts_with("label@") || text.starts_with("label=@") {
                Setting::Cancelled { line }
            } else {
                text.strip_prefix("label=")
                    .map_or(Setting::Unset, |value| Setting::Given {
                        value: unescape(value),
                        line,
                    })
            };
            if setting == Setting::Unset {
                setting = found;
            }
        }

        self.expanded
            .entry(index)
            .or_insert(Ok((setting, height)))
            .clone()
    }
}

fn unescape(value: &str) -> String {
    let mut out = Vec::new();
    let mut bytes = value.bytes().peekable();

    while let Some(byte) = bytes.next() {
        out.extend(match byte {
            b'^' => bytes.next().map(|next| next & 0o37),
            b'\\' => bytes.next().map(|next| match next.to_ascii_lowercase() {
                b'0'..=b'7' => {
                    let digits =
                        std::iter::from_fn(|| bytes.next_if(|digit| matches!(digit, b'0'..=b'7')))
                            .take(2);
                    digits.fold(next - b'0', |number, digit| {
                        number.wrapping_mul(8).wrapping_add(digit - b'0')
                    })
                }
                b'b' => 8,
                b't' => b'\t',
                b'n' => b'\n',
                b'f' => 12,
                b'r' => b'\r',
                b'e' => 27,
                b'c' => b':',
                _ => next,
            }),
            _ => Some(byte),
        });
    }

    // The host treats the value as a C string, so it ends at the first NUL.
    String::from_utf8_lossy(out.split(|byte| *byte == 0).next().unwrap_or_default()).into_owned()
}
