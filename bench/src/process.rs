//! A decision in process, with the look-up by name, beside casbin's.

use std::{collections::HashMap, hint::black_box};

use anyhow::{Result, anyhow, ensure};
use casbin::{CoreApi, DefaultModel, Enforcer, MemoryAdapter};
use serde_json::json;

use crate::{
    Target::AtLeast,
    firm::{Firm, Shape},
    heading, median,
    names::Names,
    peers, report_ratios, timed,
    wrk::ROUNDS,
};

fn enforcer() -> Result<Enforcer> {
    let rules = peers::rules("r.sub", "r.obj", |whole, part| {
        format!("({whole} & {part}) == {part}")
    });
    let matcher = rules
        .map(|(action, rule)| format!("(r.act == \"{action}\" && {rule})"))
        .join(" || ");
    let model = format!(
        "[request_definition]\nr = sub, obj, act\n[policy_definition]\np = sub, obj, \
         act\n[policy_effect]\ne = some(where (p.eft == allow))\n[matchers]\nm = {matcher}\n"
    );

    tokio::runtime::Runtime::new()?.block_on(async {
        Ok(Enforcer::new(
            DefaultModel::from_str(&model).await?,
            MemoryAdapter::default(),
        )
        .await?)
    })
}

pub fn run() -> Result<()> {
    // The library's policy has no history, and so no wall.
    let firm = Firm::new(Shape::without_wall(Names::Mixed));
    let policy =
        latticegate::Policy::parse(&firm.document(json!({}))).map_err(|error| anyhow!(error))?;
    let enforcer = enforcer()?;
    let users: HashMap<_, _> = firm
        .users
        .iter()
        .map(|user| (user.name.as_str(), user.label))
        .collect();
    let objects: HashMap<_, _> = firm
        .objects
        .iter()
        .map(|object| (object.name.as_str(), object.label))
        .collect();

    // Copies, as a caller's names would be.
    let requests = firm.requests(10_000);
    let requests: Vec<_> = requests
        .iter()
        .map(|request| {
            (
                request.asker.to_owned(),
                request.object.name.clone(),
                request,
            )
        })
        .collect();

    let nanoseconds = |decide: &dyn Fn(&str, &str, &str) -> Result<bool>| {
        let pass = |_| {
            requests.iter().try_for_each(|(user, object, request)| {
                ensure!(
                    decide(black_box(user), black_box(object), request.action)?
                        == request.is_allowed,
                    "a wrong answer"
                );
                Ok(())
            })
        };
        timed(5, pass).map(|milliseconds| milliseconds * 1e6 / requests.len() as f64)
    };

    let ours = |user: &str, object: &str, action: &str| {
        Ok(if action == "read" {
            policy.may_read(user, object)
        } else {
            policy.may_write(user, object)
        })
    };
    let theirs = |user: &str, object: &str, action: &str| {
        Ok(enforcer.enforce((users[user], objects[object], action))?)
    };

    let rounds = (0..ROUNDS).map(|_| Ok((nanoseconds(&ours)?, nanoseconds(&theirs)?)));
    let (ours, theirs) = rounds.collect::<Result<(Vec<_>, Vec<_>)>>()?;
    let ratios: Vec<_> = theirs
        .iter()
        .zip(&ours)
        .map(|(theirs, ours)| theirs / ours)
        .collect();
    heading("In process");

    let what = format!(
        "Speed against casbin ({:.0} ns and {:.0} ns a decision)",
        median(ours),
        median(theirs)
    );
    report_ratios(&what, ratios.into_iter(), AtLeast(30.0));
    Ok(())
}
