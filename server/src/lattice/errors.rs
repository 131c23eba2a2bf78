//! What can be wrong with a label, or with a name for use in labels.

use super::{element::Element, label::LabelPolicy};
use crate::text::{TextError, quoted};

/// Why a text is not the label that is needed.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
pub enum LabelError {
    #[error("a label has at most 8 KiB")]
    TooLong,
    #[error("{} is not a label: {cause}", quoted(text))]
    Syntax {
        text: String,
        cause: Box<SyntaxError>,
    },
    #[error("only a login's label has a range; remove the one in the {0} part")]
    RangeOnObject(LabelPolicy),
    #[error("this organization does not use {0}; remove that part")]
    ExtraPart(LabelPolicy),
    #[error("the label needs a {0} part, such as {0}/{1}")]
    MissingPart(LabelPolicy, String),
    #[error("this organization has two policies, so each part names its own, as in {0}/{1}")]
    NoPolicy(LabelPolicy, String),
    #[error("areas give this label its mls part; leave that part out")]
    DerivedPart,
    #[error("this label is blank")]
    Blank,
}

/// Why a text cannot be parsed as a label.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
pub enum SyntaxError {
    #[error("each part looks like biba/10 or mls/5:1+2")]
    NoSlash,
    #[error("the policy {} is neither biba nor mls", quoted(.0))]
    UnknownPolicy(String),
    #[error("{0} is given twice")]
    RepeatedPolicy(LabelPolicy),
    #[error("a range ends the part, with “)”")]
    UnclosedRange,
    #[error("the range's top, {top}, does not dominate its bottom, {bottom}")]
    InvertedRange { bottom: Element, top: Element },
    #[error("{effective} lies outside its range, {bottom}-{top}")]
    OutsideRange {
        effective: Element,
        bottom: Element,
        top: Element,
    },
    #[error("a range looks like (2-10)")]
    NoHyphen,
    #[error("the range can be read in two ways; use numbers")]
    AmbiguousRange,
    #[error("{0} takes no compartments")]
    CompartmentsOnKeyword(Element),
    #[error("{} is not low, high, equal, a grade from 0 to 65535 or a named grade", quoted(.0))]
    UnknownGrade(String),
    #[error("{} is not a compartment from 1 to 256 or a named one", quoted(.0))]
    UnknownCompartment(String),
}

/// Why a grade or a compartment cannot have a name.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
pub enum LabelNameError {
    #[error(transparent)]
    Text(#[from] TextError),
    #[error("a name used in labels cannot hold any of , : + ( ) =")]
    Punctuation,
    #[error("a number cannot be a name")]
    Number,
    #[error("low, high and equal already have a meaning in labels; choose another name")]
    Keyword,
}
