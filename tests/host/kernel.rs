//! The rules of `mac_biba` and `mac_mls`. They share no code with the product, and are tested
//! against the kernel's own answers.

use std::{
    collections::{BTreeMap, BTreeSet},
    fmt,
};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Policy {
    Biba,
    Mls,
}

impl Policy {
    pub const ALL: [Self; 2] = [Self::Biba, Self::Mls];

    pub fn name(self) -> &'static str {
        match self {
            Self::Biba => "biba",
            Self::Mls => "mls",
        }
    }
}

#[derive(Clone, Debug, PartialEq)]
enum Element {
    Low,
    High,
    Equal,
    Grade(u16, BTreeSet<u16>),
}

impl Element {
    fn parse(text: &str) -> Option<Self> {
        match text {
            "low" => return Some(Self::Low),
            "high" => return Some(Self::High),
            "equal" => return Some(Self::Equal),
            _ => {}
        }

        let (grade, compartments) = text.split_once(':').unwrap_or((text, ""));
        let compartments = compartments
            .split_terminator('+')
            .map(|number| number.parse().ok().filter(|n| (1..=256).contains(n)))
            .collect::<Option<_>>()?;
        Some(Self::Grade(grade.parse().ok()?, compartments))
    }

    fn dominates(&self, other: &Self) -> bool {
        match (self, other) {
            (Self::Equal | Self::High, _) | (_, Self::Equal | Self::Low) => true,
            (Self::Low, _) | (_, Self::High) => false,
            (Self::Grade(a, has), Self::Grade(b, needs)) => a >= b && has.is_superset(needs),
        }
    }
}

impl fmt::Display for Element {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::Low => write!(out, "low"),
            Self::High => write!(out, "high"),
            Self::Equal => write!(out, "equal"),
            Self::Grade(grade, compartments) if compartments.is_empty() => write!(out, "{grade}"),
            Self::Grade(grade, compartments) => {
                let numbers: Vec<_> = compartments.iter().map(u16::to_string).collect();
                write!(out, "{grade}:{}", numbers.join("+"))
            }
        }
    }
}

/// A label's part for one policy. Only a process has a range.
#[derive(Clone, Debug, PartialEq)]
struct Part {
    effective: Element,
    range: Option<[Element; 2]>,
}

impl Part {
    fn parse(text: &str) -> Option<Self> {
        let Some((effective, range)) = text.split_once('(') else {
            return Element::parse(text).map(|effective| Self {
                effective,
                range: None,
            });
        };

        let (bottom, top) = range.strip_suffix(')')?.split_once('-')?;
        let [bottom, top] = [Element::parse(bottom)?, Element::parse(top)?];
        let part = Self {
            effective: Element::parse(effective)?,
            range: top.dominates(&bottom).then_some([bottom, top]),
        };
        part.reaches(&part.effective).then_some(part)
    }

    fn elements(&self) -> impl Iterator<Item = &Element> {
        self.range.iter().flatten().chain([&self.effective])
    }

    fn has_equal(&self) -> bool {
        self.elements().any(|element| *element == Element::Equal)
    }

    fn is_privileged(&self) -> bool {
        self.has_equal() || self.range == Some([Element::Low, Element::High])
    }

    fn reaches(&self, element: &Element) -> bool {
        self.range
            .as_ref()
            .is_some_and(|[bottom, top]| top.dominates(element) && element.dominates(bottom))
    }

    fn may_give(&self, new: &Self) -> bool {
        new.elements().all(|element| self.reaches(element))
            && (self.is_privileged() || !new.has_equal())
    }
}

#[derive(Clone, Debug, PartialEq)]
pub struct Label(BTreeMap<Policy, Part>);

/// What a process asks of the kernel. A search of a folder is a read, and making a file in it a write.
#[derive(Clone, Copy)]
pub enum Deed<'a> {
    Read(&'a Label),
    Write(&'a Label),
    Relabel { old: &'a Label, new: &'a Label },
    Become(&'a Label),
    LoadModule(&'a Label),
}

impl Label {
    pub fn parse(text: &str) -> Option<Self> {
        let part = |text: &str| {
            let (name, part) = text.split_once('/')?;
            let policy = Policy::ALL.into_iter().find(|p| p.name() == name)?;
            Some((policy, Part::parse(part)?))
        };
        text.split(',').map(part).collect::<Option<_>>().map(Self)
    }

    pub fn has_range(&self) -> bool {
        self.0.values().any(|part| part.range.is_some())
    }

    /// What the files of a process get.
    pub fn effective(&self) -> Self {
        let mut label = self.clone();
        label.0.values_mut().for_each(|part| part.range = None);
        label
    }

    pub fn only(&self, policies: &[Policy]) -> Self {
        let mut label = self.clone();
        label.0.retain(|policy, _| policies.contains(policy));
        label
    }

    /// What the new label leaves out stays as it is.
    pub fn updated(&self, new: &Self) -> Self {
        let mut label = self.clone();
        for (policy, part) in &mut label.0 {
            if let Some(new) = new.0.get(policy) {
                part.effective = new.effective.clone();
                part.range = new.range.clone().or(part.range.take());
            }
        }
        label
    }

    /// The policies that refuse the deed to a process of this label.
    pub fn refusals(&self, deed: Deed) -> Vec<Policy> {
        self.0
            .iter()
            .filter(|(policy, own)| !allows(**policy, own, deed))
            .map(|(policy, _)| *policy)
            .collect()
    }
}

fn allows(policy: Policy, own: &Part, deed: Deed) -> bool {
    let holds = |label: &Label, rule: &dyn Fn(&Part) -> bool| label.0.get(&policy).is_none_or(rule);
    let flows = |from: &Part, to: &Part| match policy {
        Policy::Biba => from.effective.dominates(&to.effective),
        Policy::Mls => to.effective.dominates(&from.effective),
    };

    match deed {
        Deed::Read(file) => holds(file, &|file| flows(file, own)),
        Deed::Write(file) => holds(file, &|file| flows(own, file)),
        Deed::Relabel { old, new } => {
            holds(old, &|old| own.reaches(&old.effective)) && holds(new, &|new| own.may_give(new))
        }
        Deed::Become(new) => holds(new, &|new| own.may_give(new)),
        Deed::LoadModule(_) if policy == Policy::Mls => true,
        Deed::LoadModule(file) => {
            own.is_privileged() && holds(file, &|file| file.effective == Element::High)
        }
    }
}

impl fmt::Display for Label {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        let mut separator = "";
        for (policy, part) in &self.0 {
            write!(out, "{separator}{}/{}", policy.name(), part.effective)?;
            if let Some([bottom, top]) = &part.range {
                write!(out, "({bottom}-{top})")?;
            }
            separator = ",";
        }
        Ok(())
    }
}
