//! What every form shows. These are templates of their own, since a macro is compiled again for
//! each screen that uses it.

use askama::{Template, filters::HtmlSafe};

use super::{
    form::{Envelope, Form},
    picking::Doubt,
    progress::Progress,
    shown::{Count, Prose},
};
use crate::error::Fault;

const MAX_FAULTS_SHOWN: usize = 200;

/// A form without its values.
pub struct Frame<'a> {
    envelope: &'a Envelope,
    progress: &'a Progress,
    faults: &'a [Fault],
    doubts: &'a [Doubt],
    /// Whether a fault's place may be in an uploaded file, and so mean something to its author.
    has_file: bool,
}

impl<T> Form<T> {
    pub fn frame(&self) -> Frame<'_> {
        Frame {
            envelope: &self.envelope,
            progress: &self.progress,
            faults: &self.faults,
            doubts: &self.doubts,
            has_file: !self.files.is_empty(),
        }
    }

    pub fn fault(&self, field: impl AsRef<str>) -> Option<String> {
        self.frame().fault(field)
    }

    /// What was typed into a picker, if the form asks who is meant by it. It is not among the values.
    pub fn in_doubt(&self, field: &str) -> &str {
        let doubt = self.doubts.iter().find(|doubt| doubt.field == field);
        doubt.map_or("", |doubt| &doubt.typed)
    }

    pub fn about(&self, field: impl ToString, hint: impl ToString) -> About {
        self.frame().about(&field.to_string(), &hint.to_string())
    }
}

/// The fault and the hint below a field.
#[derive(Template)]
#[template(path = "parts/about.html")]
pub struct About {
    name: String,
    fault: Option<String>,
    hint: String,
}

impl HtmlSafe for About {}

macro_rules! parts {
    ($($method:ident: $part:ident in $path:literal,)*) => {$(
        #[derive(Template)]
        #[template(path = $path)]
        pub struct $part<'a> {
            form: Frame<'a>,
        }

        impl HtmlSafe for $part<'_> {}

        impl<'a> Frame<'a> {
            pub fn $method(self) -> $part<'a> {
                $part { form: self }
            }
        }
    )*};
}
parts! {
    problems: Problems in "parts/problems.html",
    conflicts: Conflicts in "parts/conflicts.html",
    override_field: OverrideField in "parts/override.html",
    proposal: Proposal in "parts/proposal.html",
}

impl Frame<'_> {
    fn fault(&self, field: impl AsRef<str>) -> Option<String> {
        // A form may be saved as a part of a document, such as `assertions[2].no_flow.except`.
        let is_here = |fault: &&Fault| match self.has_file {
            true => fault.place == field.as_ref(),
            false => fault.place.rsplit('.').next() == Some(field.as_ref()),
        };
        let fault = self.faults.iter().find(is_here);
        fault.map(|fault| fault.message.sentence())
    }

    fn about(&self, name: &str, hint: &str) -> About {
        About {
            name: name.into(),
            fault: self.fault(name),
            hint: hint.into(),
        }
    }

    /// The faults as sentences. A fault in a file begins with its place.
    pub fn complaints(&self) -> Vec<String> {
        let complaint = |fault: &Fault| {
            let is_in_list = fault.place.contains('[');
            let message = fault.message.sentence();
            if fault.row.or(fault.line).is_some() || (is_in_list && self.has_file) {
                fault.to_string().sentence()
            } else if let Some(record) = fault.record.as_ref().filter(|_| is_in_list) {
                format!("{record}: {message}")
            } else {
                message
            }
        };
        let shown = self.faults.iter().take(MAX_FAULTS_SHOWN);
        shown.map(complaint).collect()
    }
}
