//! Builds links. Names go in the query, where `a/b` and `..` have no special meaning.

use std::fmt::{self, Display};

#[derive(Clone, Debug, Default)]
pub struct Address {
    pub path: String,
    pub query: Vec<(String, String)>,
}

impl Address {
    pub fn of(path: impl Display) -> Self {
        Self {
            path: path.to_string(),
            query: Vec::new(),
        }
    }

    /// Sets a parameter. A blank value removes it.
    pub fn with(self, name: impl Display, value: impl Display) -> Self {
        self.without(&name).and(name, value)
    }

    /// Adds a further value of a parameter.
    pub fn and(mut self, name: impl Display, value: impl Display) -> Self {
        let value = value.to_string();
        if !value.is_empty() {
            self.query.push((name.to_string(), value));
        }
        self
    }

    /// Adds each of these as a further value of a parameter.
    pub fn and_each(self, name: &str, values: impl IntoIterator<Item: Display>) -> Self {
        let add = |address: Self, value| address.and(name, value);
        values.into_iter().fold(self, add)
    }

    pub fn without(mut self, name: impl Display) -> Self {
        let name = name.to_string();
        self.query.retain(|(known, _)| *known != name);
        self
    }

    pub fn has(&self, name: impl AsRef<str>) -> bool {
        self.query.iter().any(|(known, _)| known == name.as_ref())
    }

    /// The same query, for another page.
    pub fn at(self, page: impl Display) -> Self {
        Self {
            path: page.to_string(),
            ..self
        }
    }
}

impl Display for Address {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        if self.query.is_empty() {
            return out.write_str(&self.path);
        }
        let mut query = form_urlencoded::Serializer::new(String::new());
        write!(
            out,
            "{}?{}",
            self.path,
            query.extend_pairs(&self.query).finish()
        )
    }
}
