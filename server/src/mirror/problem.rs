//! What a mirror cannot do, and the words for it.

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::dn::Dn;
use crate::policy::{
    Org,
    ids::{CompanyId, RecordContext, UserId},
};

/// In the order in which problems are listed, the gravest first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
#[schema(as = MirrorProblemKind)]
pub enum ProblemKind {
    Paused,
    Failed,
    Overdue,
    NotRemoved,
    MarkMissing,
    GroupGone,
    GroupType,
    NotMade,
    HeldBack,
    NotAdded,
    PrimaryGroup,
    UnknownGroup,
    SharedEntry,
    SeveralEntries,
    NoEntry,
    ManyGroups,
}

impl ProblemKind {
    /// Whether the groups may differ from the wall in a way that the mirror should have mended.
    pub fn leaves_behind(self) -> bool {
        self <= Self::NotAdded
    }

    /// Whether the problem bears on every group.
    pub fn is_of_mirror(self) -> bool {
        self <= Self::Overdue
    }

    /// What the problem means, in words that name nothing but `who`.
    pub fn meaning(self, who: &str) -> String {
        match self {
            Self::Paused => "The mirror has been paused since a backup was restored".into(),
            Self::Failed => "The last pass failed, so the groups may be out of date".into(),
            Self::Overdue => "A pass is overdue, so the groups may be out of date".into(),
            Self::NotRemoved => format!("{who} could not be removed from the group"),
            Self::MarkMissing => "The group has lost its mark, and is left as it is".into(),
            Self::GroupGone => "The group was deleted, or moved out of the mirror's sight".into(),
            Self::GroupType => "The group is no longer a global security group".into(),
            Self::NotMade => "The group could not be made".into(),
            Self::HeldBack | Self::NotAdded => format!("{who} has not been added to the group"),
            Self::PrimaryGroup => format!("{who} has the group as their primary group"),
            Self::UnknownGroup => "A group has the mirror's mark, but is not one it knows".into(),
            Self::SharedEntry => format!("{who} matches the same entry as another user"),
            Self::SeveralEntries => format!("{who} matches several entries"),
            Self::NoEntry => format!("{who} matches no entry"),
            Self::ManyGroups => format!("{who} is in hundreds of groups"),
        }
    }

    fn advice(self) -> &'static str {
        match self {
            Self::Paused => " The groups stay as they are until an admin resumes it.",
            Self::MarkMissing => " Put its description back.",
            Self::GroupGone => {
                " A moved group still admits its members, so move it back. If it was deleted, resume the mirror to have a new one made."
            }
            Self::HeldBack => " Someone must first be removed from a group that may be a rival's.",
            Self::PrimaryGroup => " The mirror could never remove them. Give them another.",
            Self::UnknownGroup => " It is kept empty. Take it off its folders, and delete it.",
            Self::SharedEntry | Self::SeveralEntries | Self::NoEntry => " They are in no group.",
            Self::ManyGroups => " Windows signs in nobody who is in more than about 1,000.",
            Self::Failed
            | Self::Overdue
            | Self::NotRemoved
            | Self::GroupType
            | Self::NotMade
            | Self::NotAdded => "",
        }
    }
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Problem {
    pub kind: ProblemKind,
    pub company: Option<CompanyId>,
    pub user: Option<UserId>,
    pub group: Option<Dn>,
    pub entry: Option<Dn>,
    /// Most often the directory's own words.
    pub cause: Option<String>,
}

#[derive(Clone, Debug, Serialize, ToSchema)]
#[schema(as = MirrorProblem)]
pub struct ProblemView {
    pub kind: ProblemKind,
    pub message: String,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub company: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub user: Option<String>,
    /// The group's distinguished name.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub group: Option<String>,
    /// The member's distinguished name.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub entry: Option<String>,
}

impl Problem {
    pub fn new(kind: ProblemKind) -> Self {
        Self {
            kind,
            company: None,
            user: None,
            group: None,
            entry: None,
            cause: None,
        }
    }

    pub fn of_group(self, group: &Dn, company: Option<CompanyId>) -> Self {
        Self {
            group: Some(group.clone()),
            company,
            ..self
        }
    }

    pub fn of_user(self, user: Option<UserId>) -> Self {
        Self { user, ..self }
    }

    pub fn about(self, entry: &Dn) -> Self {
        Self {
            entry: Some(entry.clone()),
            ..self
        }
    }

    pub fn because(self, cause: impl Into<Option<String>>) -> Self {
        Self {
            cause: cause.into(),
            ..self
        }
    }

    pub fn view(&self, org: &Org) -> ProblemView {
        let user = self.user.map(|id| org.name_of_user(id));
        let entry = self.entry.as_ref().map(Dn::to_string);
        let who = user.as_deref().or(entry.as_deref()).unwrap_or_default();
        let cause = self.cause.as_ref().map(|cause| format!(": {cause}"));
        let message = format!(
            "{}{}.{}",
            self.kind.meaning(who),
            cause.unwrap_or_default(),
            self.kind.advice()
        );

        ProblemView {
            kind: self.kind,
            message,
            company: self.company.map(|id| org.name_of_company(id)),
            user,
            group: self.group.as_ref().map(Dn::to_string),
            entry,
        }
    }
}
