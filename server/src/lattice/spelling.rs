//! Writing a label's text with the organization's names.

use super::{Names, parse::parse};

impl Names {
    /// Writes a label's text with names in place of numbers, and without a range of one element.
    /// The text stays as it is if that would not be read back as the same label.
    pub fn spell(&self, text: &str) -> String {
        let read = |text: &str| parse(text, self).ok().map(|label| label.on_subject());
        let Some(label) = read(text) else {
            return text.into();
        };

        let spelt = label.map(|policy, part| {
            let [effective, bottom, top] = part.elements().map(|it| self.of(policy).spell(&it));
            match part.has_range() {
                true => format!("{effective}({bottom}-{top})"),
                false => effective,
            }
        });
        let spelt = Some(spelt.to_string()).filter(|spelt| read(spelt) == Some(label));
        spelt.unwrap_or_else(|| text.into())
    }
}
