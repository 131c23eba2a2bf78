//! Why something opens. A write has one opening for each cause.

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use crate::policy::ids::{AreaId, ClassId, CompanyId, RecordId, UserId};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "lowercase")]
pub enum OpeningKind {
    Object,
    Company,
    Path,
    Bar,
    Area,
}

/// The means by which people reach a client's files.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Handle {
    Object,
    /// The name of a deleted object, which applications may still ask for.
    DeletedObject,
    Path,
    /// A URL at a gate whose prefixes change.
    Url,
    /// A company's name, id or alias, with which an application marks its own rows.
    Name,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Right {
    Read,
    Write,
    Relabel,
}

/// A receipt lists causes in this order. A request stores its causes as JSON, so a variant may be
/// added but never renamed. A cause names only records that existed before the write.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Cause {
    /// A company leaves a class, a family or its client, or joins a rival. `None` stands for all
    /// further companies once there are too many to list.
    Regrouping(Option<CompanyId>),
    ShorterCoolingOff(ClassId),
    /// A cooling-off has another length in another zone, if the clocks change during it.
    TimeZone,
    PastEnd,
    /// A merge brings a bar under a waiver that was granted for another record.
    WiderWaiver,
    Waiver(UserId, CompanyId),
    Void,
    /// A screen is lifted, or a standing screen with all that it placed.
    LiftedScreen(RecordId),
    /// An object, a path or a name stops belonging to a client from which someone is barred. `None`
    /// stands for all further clients once there are too many to list.
    LeavesGuardedClient(Handle, Option<CompanyId>),
    /// An object, a path or a name stops belonging to a client from which nobody is barred.
    LeavesClient(Handle),
    /// An area gains teams as readers. `None` stands for all the areas that can hold nothing from
    /// an area which is closed to those teams.
    AreaReaders(Option<AreaId>),
    /// Objects move from the first area to the second, whose readers may not read all that flows to the first.
    AreaMove(AreaId, AreaId),
    BlindWrites,
    Reactivation,
    Unarchiving,
    FirstAccessMode,
    /// A client opens at once, by something other than a new assignment.
    ClientNow,
    ClientLater,
    /// Someone no longer counts as having seen a client's files, and so may write to others.
    ForgottenClient,
    /// Someone has seen the files of two clients that become one, and so may write to them.
    JoinedClients,
    /// A name, an id or an address finds a different user than before.
    OtherUser,
    /// The name of a grade or of a compartment stands for another number.
    OtherGrade,
    /// A new name takes a number that stored labels carry from a deleted name.
    InheritedNumber,
    /// The name of an area stood for another area.
    OtherArea,
    LoginLabel,
    /// Someone's teams let them read or write an area.
    AreaRight(Right),
    /// A new user with a label other than the default, or with declared logins.
    LabelledUser,
    ObjectRight(Right),
    PathRight(Right),
    /// A gate serves what it did not, or lets people write who could not.
    Gate,
    /// A login reaches what only another login of the same person reached.
    OtherLogin,
    Assignment,
    /// A new user with the default label and no declared logins.
    NewUser,
    NewObject,
}

impl Cause {
    pub fn kind(self) -> OpeningKind {
        use Cause::*;
        match self {
            Regrouping(_) | ShorterCoolingOff(_) | TimeZone | PastEnd | WiderWaiver
            | Waiver(..) | Void | LiftedScreen(_) => OpeningKind::Bar,
            LeavesGuardedClient(handle, _) | LeavesClient(handle) => match handle {
                Handle::Object | Handle::DeletedObject => OpeningKind::Object,
                Handle::Path | Handle::Url => OpeningKind::Path,
                Handle::Name => OpeningKind::Company,
            },
            FirstAccessMode | ClientNow | ClientLater | ForgottenClient | JoinedClients
            | Assignment => OpeningKind::Company,
            PathRight(_) | Gate => OpeningKind::Path,
            AreaReaders(_) | AreaMove(..) => OpeningKind::Area,
            Reactivation | Unarchiving | OtherUser | OtherGrade | LoginLabel | ObjectRight(_)
            | LabelledUser | NewUser | NewObject | BlindWrites | InheritedNumber | OtherArea
            | AreaRight(_) | OtherLogin => OpeningKind::Object,
        }
    }

    /// Whether the opening is what the author plainly asked for, and so needs no note.
    pub fn is_routine(self) -> bool {
        matches!(self, Self::Assignment | Self::NewUser | Self::NewObject)
    }

    pub fn lifts_bar(self) -> bool {
        self.kind() == OpeningKind::Bar
    }

    /// Whether the cause is one of an editor's intended remedies against a bar.
    pub fn is_remedy(self) -> bool {
        matches!(self, Self::Waiver(..) | Self::Void | Self::LiftedScreen(_))
    }

    /// Whether the opening could let a barred or screened person reach the client's files.
    pub fn admits_the_barred(self) -> bool {
        matches!(self, Self::LeavesGuardedClient(..))
    }

    /// Whether the opening's message names objects, paths, areas or grades, which staffing may not read.
    pub fn tells_of_objects(self) -> bool {
        use Cause::*;
        match self {
            LeavesGuardedClient(handle, _) | LeavesClient(handle) => handle != Handle::Name,
            OtherGrade | ObjectRight(_) | PathRight(_) | Gate | NewObject | AreaReaders(_)
            | AreaMove(..) | InheritedNumber | OtherArea | AreaRight(_) | OtherLogin => true,
            _ => false,
        }
    }
}
