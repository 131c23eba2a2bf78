//! A receipt's notes, which tell of whatever starts a history or was decided for the author.

use std::collections::BTreeMap;

use crate::error::Place;

const MAX_PER_TOPIC: usize = 100;

/// What a note is about. A receipt lists the topics in this order, the gravest first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Topic {
    Breach,
    Directory,
    Access,
    Resemblance,
    Identity,
    Rename,
    Leaver,
    NewClass,
    Grid,
    Compartments,
}

impl Topic {
    fn plural(self) -> &'static str {
        match self {
            Self::Breach => "breaches",
            Self::Directory => "notes on the directory's users",
            Self::Access => "notes on access",
            Self::Resemblance => "names that resemble others",
            Self::Identity => "notes on who is who",
            Self::Rename => "renames",
            Self::Leaver => "notes on deactivated users",
            Self::NewClass => "new classes",
            Self::Grid => "new teams and areas",
            Self::Compartments => "notes on compartments",
        }
    }
}

/// The first notes on one topic, and how many more there were.
#[derive(Default)]
struct OfTopic {
    sentences: Vec<String>,
    left_out: usize,
}

#[derive(Default)]
pub struct Notes(BTreeMap<Topic, OfTopic>);

impl Notes {
    pub fn add(&mut self, topic: Topic, place: Place, sentence: impl FnOnce() -> String) {
        let notes = self.0.entry(topic).or_default();
        if notes.sentences.len() == MAX_PER_TOPIC {
            notes.left_out += 1;
            return;
        }

        notes.sentences.push(match place {
            Place::Row(number) => format!("Row {number}: {}", sentence()),
            _ => sentence(),
        });
    }

    pub fn into_sentences(self) -> Vec<String> {
        let mut sentences = Vec::new();
        for (topic, notes) in self.0 {
            sentences.extend(notes.sentences);
            if notes.left_out > 0 {
                sentences.push(format!(
                    "There are more {}: {} are not listed.",
                    topic.plural(),
                    notes.left_out
                ));
            }
        }
        sentences
    }
}
