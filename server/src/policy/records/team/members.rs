//! Who is in a team directly.

use std::{collections::BTreeSet, sync::Arc};

use crate::{
    error::Code,
    policy::{
        change::draft::{Draft, Step},
        ids::{RecordContext, TeamId, UserId, ascending},
        records::user::User,
    },
};

impl Draft<'_> {
    /// Makes these users the team's only direct members.
    pub fn set_members(&mut self, team: TeamId, names: &[String]) -> Step {
        let mut find = |(index, name): (usize, &String)| {
            let user = self.referred_party::<User>(&format!("members[{index}]"), name);
            user.map(|user| user.id)
        };
        let found: Vec<_> = names.iter().enumerate().map(&mut find).collect();
        let wanted: BTreeSet<_> = found.into_iter().collect::<Step<_>>()?;
        let present: BTreeSet<_> = self.org.direct_members(team).collect();

        for user in present.difference(&wanted) {
            self.move_member(*user, Some(team), None);
        }
        for user in wanted.difference(&present) {
            self.move_member(*user, None, Some(team));
        }
        Ok(())
    }

    fn move_member(&mut self, user: UserId, from: Option<TeamId>, to: Option<TeamId>) {
        if let Some(user) = self.org.users.by_id(user).cloned() {
            self.edit(user, |user| {
                let kept = user.teams.iter().copied().filter(|id| Some(*id) != from);
                user.teams = ascending(kept.chain(to).collect());
            });
        }
    }

    /// Takes people out of one team and puts them into another. Either team may be missing.
    pub fn move_people(&mut self, people: &[String], from: Option<&str>, to: Option<&str>) -> Step {
        let from = from.map(|name| self.stored_team(name)).transpose()?;
        let to = to.map(|name| self.referred_team("to", name)).transpose()?;
        self.move_members(people, from.map(|team| team.id), to)
    }

    pub(super) fn move_members(
        &mut self,
        people: &[String],
        from: Option<TeamId>,
        to: Option<TeamId>,
    ) -> Step {
        let mut find = |name: &String| self.referred_party::<User>("people", name);
        let people: Vec<Arc<User>> = people.iter().map(&mut find).collect::<Step<_>>()?;

        for user in people {
            if let Some(from) = from.filter(|from| !user.teams.contains(from)) {
                let team = self.org.name_of_team(from);
                let cause = match self.org.is_in_team(&user, from) {
                    true => format!(
                        "{} is in {team} only through a group or another team; move them there",
                        user.name
                    ),
                    false => format!("{} is not in {team}", user.name),
                };
                return self.refuse(Code::Invalid, "people", cause);
            }
            self.move_member(user.id, from, to);
        }
        Ok(())
    }
}
