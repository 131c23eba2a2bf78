//! Fitting text to a width, without the font at hand.

use unicode_width::UnicodeWidthChar;

#[derive(Clone, Copy)]
pub struct Font {
    size: f64,
    is_bold: bool,
}

pub const PLAIN: Font = Font {
    size: 12.0,
    is_bold: false,
};
pub const STRONG: Font = Font {
    size: 12.0,
    is_bold: true,
};
pub const TITLE: Font = Font {
    size: 13.0,
    is_bold: true,
};

pub const HEADING: Font = Font {
    size: 16.0,
    is_bold: true,
};

/// A letter's width in ems. These are generous, so that text fits its box in any common font.
fn ems(letter: char) -> f64 {
    match letter {
        'i' | 'j' | 'l' | 'I' | 'J' | '\'' => 0.3,
        ' ' | '.' | ',' | ':' | '·' | '/' | '-' => 0.34,
        'f' | 'r' | 't' | '(' | ')' => 0.41,
        'c' | 's' | 'z' => 0.54,
        'm' | 'M' | 'W' | '@' | '%' | '…' => 1.0,
        'w' | '+' | '#' | '&' | '<' | '>' | '=' => 0.84,
        'A'..='Z' => 0.72,
        _ if letter.is_ascii() => 0.63,
        _ if letter.is_uppercase() => 0.85,
        _ => 0.7 * letter.width().unwrap_or(1) as f64,
    }
}

impl Font {
    pub fn width(self, text: &str) -> f64 {
        text.chars().map(|letter| self.width_of(letter)).sum()
    }

    fn width_of(self, letter: char) -> f64 {
        ems(letter) * self.size * if self.is_bold { 1.13 } else { 1.0 }
    }

    /// As many of the letters as fit the room.
    fn fitting(self, letters: impl Iterator<Item = char>, mut room: f64) -> Vec<char> {
        let fits = |letter: &char| {
            room -= self.width_of(*letter);
            room >= 0.0
        };
        letters.take_while(fits).collect()
    }

    /// Cuts out the middle of a text that is too long, since similar names often differ at the end.
    pub fn clip(self, text: &str, room: f64) -> String {
        if self.width(text) <= room {
            return text.into();
        }
        let room = room - self.width("…");
        let start = self.fitting(text.chars(), room * 0.6);
        let end = self.fitting(text.chars().rev(), room * 0.4);
        start
            .into_iter()
            .chain(['…'])
            .chain(end.into_iter().rev())
            .collect()
    }

    /// Breaks a text into lines, at spaces where it has any. The last line is clipped.
    pub fn wrap(self, text: &str, room: f64, max_lines: usize) -> Vec<String> {
        let mut lines = Vec::new();
        let mut rest = text.trim();
        while lines.len() + 1 < max_lines && self.width(rest) > room {
            let start = String::from_iter(self.fitting(rest.chars(), room));
            let end = start
                .rfind(" · ")
                .or(start.rfind(' '))
                .unwrap_or(start.len());
            lines.push(start[..end].to_owned());
            rest = rest[end..].trim_start_matches([' ', '·']);
        }
        lines.extend((!rest.is_empty()).then(|| self.clip(rest, room)));
        lines
    }

    /// Lists as many names as fit, and says how many of `total` are left out, as in `Ann, Bo +3`.
    pub fn list(self, names: &[String], total: usize, room: f64, max_lines: usize) -> Vec<String> {
        let more = |shown: usize| match total - shown {
            0 => String::new(),
            left_out => format!(" +{left_out}"),
        };
        let mut lines: Vec<String> = Vec::new();
        let mut shown = 0;

        while shown < names.len() && lines.len() < max_lines {
            let is_last = lines.len() + 1 == max_lines;
            let tail = |end: usize| {
                if is_last || end == names.len() {
                    more(end)
                } else {
                    ",".into()
                }
            };
            let line = |end: usize| names[shown..end].join(", ") + tail(end).as_str();
            let ends = shown + 1..=names.len();
            let end = ends
                .take_while(|end| self.width(&line(*end)) <= room)
                .last();

            lines.push(end.map(line).unwrap_or_else(|| {
                let tail = tail(shown + 1);
                self.clip(&names[shown], room - self.width(&tail)) + tail.as_str()
            }));
            shown = end.unwrap_or(shown + 1);
        }
        lines
    }
}
