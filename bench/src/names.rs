//! Made-up names of the kinds that firms have. No two numbers give the same one.

#[derive(Clone, Copy, PartialEq)]
pub enum Names {
    /// `user12` and `object12`.
    Short,
    /// E-mail addresses and UUIDs.
    Addresses,
    Spaced,
    Accented,
    Cyrillic,
    /// Of ten, four are spaced, three addresses, two accented and one Cyrillic.
    Mixed,
}

const PLAIN: [&str; 12] = [
    "ba", "de", "fo", "gu", "ha", "jo", "ke", "lu", "ni", "po", "sa", "ve",
];
const ACCENTED: [&str; 12] = [
    "bå", "dé", "fo", "gü", "ha", "jø", "ke", "łu", "ñi", "po", "ša", "ve",
];
const CYRILLIC: [&str; 12] = [
    "ба", "де", "фо", "гу", "жа", "цо", "ке", "лу", "ни", "по", "ша", "ве",
];

fn word(syllables: &[&str; 12], number: usize, length: u32) -> String {
    let word: String = (0..length)
        .map(|place| syllables[number / 12_usize.pow(place) % 12])
        .collect();
    let mut letters = word.chars();
    letters
        .next()
        .into_iter()
        .flat_map(char::to_uppercase)
        .chain(letters)
        .collect()
}

impl Names {
    fn of(self, number: usize) -> Self {
        match (self, number % 10) {
            (Self::Mixed, 0..4) => Self::Spaced,
            (Self::Mixed, 4..7) => Self::Addresses,
            (Self::Mixed, 7..9) => Self::Accented,
            (Self::Mixed, _) => Self::Cyrillic,
            (one, _) => one,
        }
    }

    pub fn user(self, number: usize) -> String {
        let person = |syllables, gap| {
            format!(
                "{}{gap}{}",
                word(syllables, number, 3),
                word(syllables, number / 12, 4)
            )
        };

        match self.of(number) {
            Self::Short => format!("user{number}"),
            Self::Addresses => format!("{}@example.com", person(&PLAIN, ".").to_lowercase()),
            Self::Accented => person(&ACCENTED, " "),
            Self::Cyrillic => person(&CYRILLIC, " "),
            Self::Spaced | Self::Mixed => person(&PLAIN, " "),
        }
    }

    pub fn object(self, number: usize) -> String {
        let title = |syllables, noun| format!("{} {noun} {number}", word(syllables, number, 4));

        match self.of(number) {
            Self::Short => format!("object{number}"),
            Self::Addresses => {
                let digits = format!("{:032x}", fastrand::Rng::with_seed(number as u64).u128(..));
                [0..8, 8..12, 12..16, 16..20, 20..32]
                    .map(|part| &digits[part])
                    .join("-")
            }
            Self::Accented => title(&ACCENTED, "årsrapport"),
            Self::Cyrillic => title(&CYRILLIC, "отчёт"),
            Self::Spaced | Self::Mixed => title(&PLAIN, "annual report"),
        }
    }
}
