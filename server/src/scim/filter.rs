//! Filters (RFC 7644, 3.4.2.2).

use std::cmp::Ordering;

use serde_json::Value;

use super::{
    attributes::{Attributes, flag, value_of},
    fault::BadRequest,
    path::AttributePath,
};
use crate::{
    error::{Error, Result},
    text::{Key, quoted},
    time::Time,
};

pub const MAX_BYTES: usize = 2000;
/// How deeply parentheses and brackets may nest in a filter.
pub const MAX_DEPTH: usize = 10;

#[derive(Clone, Copy, Debug, PartialEq, strum::EnumString)]
#[strum(ascii_case_insensitive)]
pub enum Operator {
    Eq,
    Ne,
    Co,
    Sw,
    Ew,
    Gt,
    Ge,
    Lt,
    Le,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Filter {
    Any(Vec<Filter>),
    All(Vec<Filter>),
    Not(Box<Filter>),
    Present(AttributePath),
    Compare(AttributePath, Operator, Value),
    /// `attribute[filter]`: at least one value of the attribute must pass the inner filter.
    Within(AttributePath, Box<Filter>),
}

impl Filter {
    pub fn parse(text: &str) -> Result<Self> {
        if text.len() > MAX_BYTES {
            return Err(BadRequest::InvalidFilter
                .because(format!("a filter has at most {MAX_BYTES} bytes")));
        }

        let mut parser = Parser {
            rest: text,
            depth: 0,
        };
        let filter = parser.alternatives()?;
        match parser.rest.trim() {
            "" => Ok(filter),
            _ => Err(parser.expected("and, or or the end")),
        }
    }

    pub fn admits(&self, resource: &Attributes) -> bool {
        match self {
            Self::Any(filters) => filters.iter().any(|filter| filter.admits(resource)),
            Self::All(filters) => filters.iter().all(|filter| filter.admits(resource)),
            Self::Not(filter) => !filter.admits(resource),
            Self::Present(path) => path.values(resource).iter().any(|value| *value != ""),
            Self::Within(path, filter) => path
                .values(resource)
                .into_iter()
                .any(|item| filter.admits_item(item)),
            Self::Compare(path, comparison, wanted) => {
                let values = path.values(resource);
                let holds = |comparison: Operator| {
                    values
                        .iter()
                        .any(|value| comparison.holds(path, value, wanted))
                };
                match (comparison, wanted) {
                    (Operator::Eq, Value::Null) => values.is_empty(),
                    (Operator::Ne, Value::Null) => !values.is_empty(),
                    (Operator::Ne, _) => !holds(Operator::Eq),
                    _ => holds(*comparison),
                }
            }
        }
    }

    pub fn admits_item(&self, item: &Value) -> bool {
        item.as_object().is_some_and(|item| self.admits(item))
    }

    /// The `eq` comparisons that every resource must satisfy to pass this filter.
    pub fn equalities(&self) -> Vec<(&AttributePath, &Value)> {
        match self {
            Self::Compare(path, Operator::Eq, value) => vec![(path, value)],
            Self::All(filters) => filters.iter().flat_map(Self::equalities).collect(),
            _ => Vec::new(),
        }
    }

    /// The text that the attribute `name` must equal to pass this filter, if there is one.
    pub fn required(&self, name: &str) -> Option<&str> {
        let equality = self
            .equalities()
            .into_iter()
            .find(|(path, _)| path.is(name));
        equality?.1.as_str()
    }

    pub fn mentions(&self, name: &str) -> bool {
        match self {
            Self::Any(filters) | Self::All(filters) => {
                filters.iter().any(|filter| filter.mentions(name))
            }
            Self::Not(filter) => filter.mentions(name),
            Self::Present(path) | Self::Compare(path, ..) | Self::Within(path, _) => {
                path.starts_with(name)
            }
        }
    }
}

impl Operator {
    fn holds(self, path: &AttributePath, value: &Value, wanted: &Value) -> bool {
        let value = value_of(value);

        match (value, wanted) {
            (Value::Bool(value), _) => self == Self::Eq && flag(wanted) == Some(*value),
            (Value::Number(value), Value::Number(wanted)) => value
                .as_f64()
                .partial_cmp(&wanted.as_f64())
                .is_some_and(|order| self.accepts(order)),
            (Value::String(value), Value::String(wanted)) => {
                if path.starts_with("meta")
                    && let (Ok(value), Ok(wanted)) = (value.parse::<Time>(), wanted.parse())
                {
                    self.accepts(value.cmp(&wanted))
                } else if path.is("id") || path.is("externalId") {
                    self.holds_of_texts(value, wanted)
                } else {
                    self.holds_of_texts(Key::of(value).as_str(), Key::of(wanted).as_str())
                }
            }
            _ => false,
        }
    }

    fn holds_of_texts(self, value: &str, wanted: &str) -> bool {
        match self {
            Self::Co => value.contains(wanted),
            Self::Sw => value.starts_with(wanted),
            Self::Ew => value.ends_with(wanted),
            _ => self.accepts(value.cmp(wanted)),
        }
    }

    fn accepts(self, order: Ordering) -> bool {
        match self {
            Self::Eq => order.is_eq(),
            Self::Ne => order.is_ne(),
            Self::Gt => order.is_gt(),
            Self::Ge => order.is_ge(),
            Self::Lt => order.is_lt(),
            Self::Le => order.is_le(),
            Self::Co | Self::Sw | Self::Ew => false,
        }
    }
}

struct Parser<'a> {
    rest: &'a str,
    depth: usize,
}

impl<'a> Parser<'a> {
    fn expected(&self, what: &str) -> Error {
        BadRequest::InvalidFilter.because(format!(
            "the filter needs {what} at {}",
            quoted(self.rest.trim())
        ))
    }

    fn next_word(&self) -> &'a str {
        let ends_word = |c: char| c.is_whitespace() || "()[]\"".contains(c);
        self.rest
            .trim_start()
            .split(ends_word)
            .next()
            .unwrap_or_default()
    }

    /// Consumes `text` if it comes next, and says whether it did.
    fn skip(&mut self, text: &str) -> bool {
        let rest = self.rest.trim_start().strip_prefix(text);
        self.rest = rest.unwrap_or(self.rest);
        rest.is_some()
    }

    fn keyword(&mut self, keyword: &str) -> bool {
        let word = self.next_word();
        word.eq_ignore_ascii_case(keyword) && self.skip(word)
    }

    fn joined(
        &mut self,
        keyword: &str,
        part: fn(&mut Self) -> Result<Filter>,
        join: fn(Vec<Filter>) -> Filter,
    ) -> Result<Filter> {
        let mut parts = vec![part(self)?];
        while self.keyword(keyword) {
            parts.push(part(self)?);
        }
        Ok(if parts.len() == 1 {
            parts.remove(0)
        } else {
            join(parts)
        })
    }

    fn alternatives(&mut self) -> Result<Filter> {
        self.joined(
            "or",
            |parser| parser.joined("and", Self::term, Filter::All),
            Filter::Any,
        )
    }

    fn nested(&mut self, close: &str) -> Result<Filter> {
        self.depth += 1;
        if self.depth > MAX_DEPTH {
            return Err(BadRequest::InvalidFilter
                .because(format!("a filter nests at most {MAX_DEPTH} deep")));
        }

        let filter = self.alternatives()?;
        self.depth -= 1;
        if self.skip(close) {
            Ok(filter)
        } else {
            Err(self.expected(close))
        }
    }

    fn term(&mut self) -> Result<Filter> {
        let is_negated = self.keyword("not");
        if self.skip("(") {
            let filter = self.nested(")")?;
            return Ok(if is_negated {
                Filter::Not(filter.into())
            } else {
                filter
            });
        }
        if is_negated {
            return Err(self.expected("("));
        }

        let path = self.path()?;
        if !self.skip("[") {
            return self.test_of(path);
        }

        let mut filter = self.nested("]")?;
        // Entra ID asks for `emails[type eq "work"].value eq "…"`, which the RFC does not have.
        if self.skip(".") {
            let inner = self.path()?;
            filter = Filter::All(vec![filter, self.test_of(inner)?]);
        }
        Ok(Filter::Within(path, filter.into()))
    }

    fn path(&mut self) -> Result<AttributePath> {
        let word = self.next_word();
        let path = AttributePath::parse(word).ok_or_else(|| self.expected("an attribute"))?;
        self.skip(word);
        Ok(path)
    }

    fn test_of(&mut self, path: AttributePath) -> Result<Filter> {
        if self.keyword("pr") {
            return Ok(Filter::Present(path));
        }

        let word = self.next_word();
        let comparison = word
            .parse()
            .map_err(|_| self.expected("an operator such as eq"))?;
        self.skip(word);
        Ok(Filter::Compare(path, comparison, self.value()?))
    }

    fn value(&mut self) -> Result<Value> {
        let word = self.next_word();
        if !word.is_empty() {
            let value = serde_json::from_str(&word.to_ascii_lowercase()).ok();
            let value = value.filter(|value: &Value| !value.is_object());
            let value = value.ok_or_else(|| self.expected("a value, in quotes if it is a text"))?;
            self.skip(word);
            return Ok(value);
        }

        let mut texts = serde_json::Deserializer::from_str(self.rest).into_iter::<String>();
        let text = texts
            .next()
            .and_then(|text| text.ok())
            .ok_or_else(|| self.expected("a value"))?;
        self.rest = &self.rest[texts.byte_offset()..];
        Ok(text.into())
    }
}
