//! Why a request is denied, and who may be told.

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use crate::lattice::LabelPolicy;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
#[derive(strum::Display, strum::IntoStaticStr)]
#[cfg_attr(test, derive(strum::VariantArray))]
#[strum(serialize_all = "snake_case")]
pub enum ReasonCode {
    BibaReadDown,
    BibaWriteUp,
    BibaOutOfRange,
    MlsReadUp,
    MlsWriteDown,
    MlsOutOfRange,
    MlsNotAWriter,
    WallConflict,
    WallScreened,
    WallNotEngaged,
    WallReadUp,
    WallWriteDown,
    WallNotWithin,
    UnknownUser,
    UnknownSubject,
    UnknownObject,
    UnknownCompany,
    UnknownArea,
    InactiveUser,
    /// This and the following are a gate's own.
    MissingHeader,
    UnknownMethod,
    UnsafePath,
    AmbiguousPath,
}

impl ReasonCode {
    pub fn missing_noun(self) -> &'static str {
        match self {
            Self::UnknownUser => "user",
            Self::UnknownSubject => "subject",
            Self::UnknownCompany => "company",
            Self::UnknownArea => "area",
            _ => "object",
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
#[derive(strum::Display, strum::IntoStaticStr)]
#[cfg_attr(test, derive(strum::VariantArray))]
#[strum(serialize_all = "snake_case")]
pub enum Judge {
    Biba,
    Mls,
    Wall,
    Directory,
}

impl From<LabelPolicy> for Judge {
    fn from(policy: LabelPolicy) -> Self {
        if policy == LabelPolicy::Biba {
            Self::Biba
        } else {
            Self::Mls
        }
    }
}

#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
pub struct Reason {
    pub policy: Judge,
    pub code: ReasonCode,
    pub message: String,
}

/// Who reads the answer.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Audience {
    /// A caller who may read users' histories anyway.
    Insider,
    /// A caller who must not be told who else a user works for.
    Application,
}
