//! The records of the policy, one by one.

use std::sync::Arc;

use serde::{Deserialize, Serialize, de::DeserializeOwned};
use serde_json::Value;
use utoipa::{IntoParams, ToSchema};

use super::{
    callers::{Editor, NameInPath, PeopleReader, Reader, Staff},
    describe::{Described, Routes},
    input::{Json, WriteRequest},
    output::{MaybeCreated, Reply, WithEtag},
    query::{AsOfQuery, PageQuery, Query},
};
use crate::{
    auth::Permission,
    error::{Code, Error, Result, internal},
    http::paths::ORG,
    paging::{Page, Paging},
    policy::{
        Collection, NamedRecord, Org,
        change::{Change, Merge},
        fingerprint,
        logins::SubjectDoc,
        records::{
            area::{AreaDoc, AreaSplit},
            class::ClassDoc,
            company::CompanyDoc,
            object::{ObjectDoc, Relabel},
            project::ProjectDoc,
            team::{TeamDoc, TeamMove, TeamSplit},
            user::UserDoc,
        },
        views::search::Finder,
    },
    service::{
        Tenant, Work,
        write::{Outcome, Receipt, WriteOptions, Written, use_cases::RecordChange},
    },
    text::Key,
    time::Time,
};

pub fn routes(routes: &mut Routes) {
    routes.section("Records", ORG);
    collection::<UserDoc, PeopleReader, Staff>(routes);
    routes.post(
        "/users/{name}/merge",
        "merge_user",
        "Merge a user into another; their histories unite",
        merge::<UserDoc>,
    );
    collection::<SubjectDoc, PeopleReader, Editor>(routes);
    collection::<ObjectDoc, Reader, Editor>(routes);
    routes.post(
        "/objects/{name}/relabel",
        "relabel_object",
        "Relabel an object as a trusted login, if its range allows",
        relabel,
    );
    collection::<TeamDoc, PeopleReader, Editor>(routes);
    routes.post(
        "/teams/{name}/move",
        "move_people",
        "Move people from this team to another",
        move_people,
    );
    routes.post(
        "/teams/{name}/split",
        "split_team",
        "Move people to a new team, with this team's rights or some of them",
        split_team,
    );

    collection::<AreaDoc, Reader, Editor>(routes);
    routes.post(
        "/areas/{name}/split",
        "split_area",
        "Move objects from this area to a new area",
        split_area,
    );

    collection::<ClassDoc, PeopleReader, Editor>(routes);
    routes.post(
        "/classes/{name}/merge",
        "merge_class",
        "Merge a class into another; the longer cooling-off stays",
        merge::<ClassDoc>,
    );

    collection::<CompanyDoc, PeopleReader, Staff>(routes);
    routes.post(
        "/companies/{name}/merge",
        "merge_company",
        "Merge a company into another; histories, classes and objects unite",
        merge::<CompanyDoc>,
    );
    collection::<ProjectDoc, PeopleReader, Editor>(routes);
    routes.post(
        "/projects/{name}/merge",
        "merge_project",
        "Merge a project into another of the same client",
        merge::<ProjectDoc>,
    );
}

/// A function that returns one page of the records that a search finds.
type List<R> = fn(&Org, &str, &Paging, Time) -> Result<Page<R>>;

/// A record in the document's shape.
trait Resource: Serialize + DeserializeOwned + ToSchema + Send + 'static {
    const COLLECTION: Collection;
    const LIST: List<Self>;
    fn name(&mut self) -> &mut String;
    fn put(self) -> Change;
}

macro_rules! resource {
    ($doc:ident, $collection:ident, $put:ident, $list:expr) => {
        impl Resource for $doc {
            const COLLECTION: Collection = Collection::$collection;
            const LIST: List<Self> = $list;
            fn name(&mut self) -> &mut String {
                &mut self.name
            }
            fn put(self) -> Change {
                Change::$put(self)
            }
        }
    };
}

/// A page of what `find` finds after the cursor.
fn page_of<'a, T: NamedRecord + 'a, I: Iterator<Item = &'a Arc<T>>>(
    finder: Finder<'a>,
    paging: &Paging,
    find: fn(Finder<'a>) -> I,
) -> Result<Page<&'a T>> {
    let found = find(finder.after(paging.after()?));
    Ok(paging.take(found.map(|record| (Key::of(record.name()), &**record))))
}

resource!(UserDoc, Users, PutUser, |org, search, paging, _| {
    Ok(page_of(org.finder(search), paging, Finder::users)?.map(|it| UserDoc::with_teams(org, it)))
});
resource!(TeamDoc, Teams, PutTeam, |org, search, paging, _| {
    Ok(page_of(org.finder(search), paging, Finder::teams)?.map(|it| org.team_doc(it)))
});
resource!(AreaDoc, Areas, PutArea, |org, search, paging, _| {
    Ok(page_of(org.finder(search), paging, Finder::areas)?.map(|it| AreaDoc::of(org, it)))
});
resource!(ClassDoc, Classes, PutClass, |org, search, paging, _| {
    Ok(page_of(org.finder(search), paging, Finder::classes)?.map(ClassDoc::of))
});
resource!(ObjectDoc, Objects, PutObject, |org, search, paging, _| {
    Ok(page_of(org.finder(search), paging, Finder::objects)?.map(|it| ObjectDoc::of(org, it)))
});
resource!(CompanyDoc, Companies, PutCompany, |org, text, paging, _| {
    Ok(page_of(org.finder(text), paging, Finder::companies)?.map(|it| CompanyDoc::of(org, it)))
});
resource!(ProjectDoc, Projects, PutProject, |org, text, paging, _| {
    Ok(page_of(org.finder(text), paging, Finder::projects)?.map(|it| ProjectDoc::of(org, it)))
});
resource!(SubjectDoc, Subjects, PutSubject, |org, text, paging, at| {
    let logins = org.finder(text).logins(paging.after()?, at);
    Ok(paging.take(logins).map(|login| SubjectDoc::of(org, &login)))
});

trait TenantExtractor:
    axum::extract::FromRequestParts<super::App> + Described + Into<Tenant> + Send + 'static
{
}
impl<T: axum::extract::FromRequestParts<super::App> + Described + Into<Tenant> + Send + 'static>
    TenantExtractor for T
{
}

fn collection<R: Resource, Reads: TenantExtractor, Puts: TenantExtractor>(routes: &mut Routes) {
    let plural = R::COLLECTION.to_string();
    let noun = R::COLLECTION.noun();
    let one = format!("/{plural}/{{name}}");
    routes.get(
        &format!("/{plural}"),
        &format!("list_{plural}"),
        &format!("List {plural}"),
        list::<R, Reads>,
    );

    routes.get(
        &one,
        &format!("get_{noun}"),
        &format!("One {noun}, with its ETag"),
        get::<R, Reads>,
    );

    routes.put(
        &one,
        &format!("put_{noun}"),
        &format!("Add or replace one {noun}"),
        put::<R, Puts>,
    );

    let aside = if R::COLLECTION == Collection::Users {
        "; one with history, or from the directory, is deactivated instead"
    } else {
        ""
    };
    routes.delete(
        &one,
        &format!("delete_{noun}"),
        &format!("Delete one {noun}{aside}"),
        delete::<R>,
    );

    routes.post(
        &format!("{one}/rename"),
        &format!("rename_{noun}"),
        &format!("Rename one {noun}; its history stays"),
        rename::<R>,
    );
}

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
pub struct SearchQuery {
    /// Words of the name or of an id. The whole name of a team, area, grade or compartment finds those who have it.
    pub search: Option<String>,
}

async fn list<R: Resource, Reads: TenantExtractor>(
    reader: Reads,
    Query((search, past, paged)): Query<(SearchQuery, AsOfQuery, PageQuery)>,
) -> Result<Page<R>> {
    let tenant: Tenant = reader.into();
    let (org, at) = tenant.state(Permission::ReadPeople, past.as_of).await?;
    let search = search.search.unwrap_or_default();
    let find = || R::LIST(&org, &search, &paged.paging()?, at);
    tenant.run(Work::Lookup, find).await
}

async fn get<R: Resource, Reads: TenantExtractor>(
    reader: Reads,
    NameInPath(name): NameInPath,
    Query((past,)): Query<(AsOfQuery,)>,
) -> Result<WithEtag<Reply<R>>> {
    let (org, at) = reader
        .into()
        .state(Permission::ReadPeople, past.as_of)
        .await?;
    let record = org
        .find(R::COLLECTION, &name, at)
        .ok_or_else(|| Error::not_found(R::COLLECTION.noun(), &name))?;

    Ok(WithEtag(
        fingerprint(&record),
        Reply(R::deserialize(record).map_err(internal)?),
    ))
}

#[derive(Serialize, ToSchema)]
struct RecordReceipt {
    #[serde(flatten)]
    receipt: Receipt,
    /// The record as it now stands, in the shape that GET gives. Null if it is gone.
    #[schema(value_type = Option<Object>)]
    record: Option<Value>,
}

fn with_record<R>(
    written: Written<Option<Value>>,
    reply: impl FnOnce(RecordReceipt) -> R,
) -> WithEtag<R> {
    let tag = written
        .value
        .as_ref()
        .map_or_else(|| written.policy_revision.to_string(), fingerprint);
    WithEtag(
        tag,
        reply(RecordReceipt {
            receipt: written.receipt,
            record: written.value,
        }),
    )
}

type Changed = Result<Outcome<WithEtag<Reply<RecordReceipt>>>>;

async fn submit(tenant: Tenant, options: WriteOptions, change: RecordChange) -> Changed {
    let outcome = tenant.submit(options, change).await?;
    Ok(outcome.map(|written| with_record(written, Reply)))
}

/// Whether the path and the body mean one record. The path may give an id instead of the name.
async fn is_same_record(
    tenant: &Tenant,
    collection: Collection,
    one: &str,
    other: &str,
) -> Result<bool> {
    if Key::of(one) == Key::of(other) {
        return Ok(true);
    }
    tenant.catch_up().await?;
    let (org, now) = tenant.read(Permission::ReadPeople)?;
    let found = org.stored_name(collection, one, now);
    Ok(found.is_some() && found == org.stored_name(collection, other, now))
}

async fn put<R: Resource, Puts: TenantExtractor>(
    writer: Puts,
    NameInPath(name): NameInPath,
    write: WriteRequest<Json<R>>,
) -> Result<Outcome<WithEtag<MaybeCreated<RecordReceipt>>>> {
    let Json(mut record) = write.body;
    let tenant = writer.into();
    if !record.name().is_empty()
        && !is_same_record(&tenant, R::COLLECTION, record.name(), &name).await?
    {
        return Err(Code::Invalid.at(
            "name",
            "the body names another record than the path; POST to /rename to change a name",
        ));
    }

    record.name().clone_from(&name);
    let use_case = RecordChange::new(R::COLLECTION, &name, record.put());
    let outcome = tenant.submit(write.options, use_case).await?;
    Ok(outcome.map(|written| {
        let is_created = written.is_created;
        with_record(written, |receipt| MaybeCreated(is_created, receipt))
    }))
}

async fn delete<R: Resource>(
    Editor(tenant): Editor,
    NameInPath(name): NameInPath,
    write: WriteRequest,
) -> Changed {
    let change = Change::Delete(R::COLLECTION, name.clone());
    let change = RecordChange::new(R::COLLECTION, &name, change);
    submit(tenant, write.options, change).await
}

#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
#[schema(example = json!({"name": "Jane Smith"}))]
struct Rename {
    /// The new name.
    name: String,
}

async fn rename<R: Resource>(
    Editor(tenant): Editor,
    NameInPath(name): NameInPath,
    write: WriteRequest<Json<Rename>>,
) -> Changed {
    let change = Change::Rename {
        collection: R::COLLECTION,
        from: name.clone(),
        to: write.body.0.name,
    };
    let change = RecordChange::new(R::COLLECTION, &name, change);
    submit(tenant, write.options, change).await
}

async fn merge<R: Resource>(
    Editor(tenant): Editor,
    NameInPath(name): NameInPath,
    write: WriteRequest<Json<Merge>>,
) -> Changed {
    let change = match R::COLLECTION {
        Collection::Users => Change::MergeUsers(name.clone(), write.body.0),
        Collection::Classes => Change::MergeClasses(name.clone(), write.body.0),
        _ => Change::MergeCompanies(name.clone(), write.body.0),
    };
    let change = RecordChange::new(R::COLLECTION, &name, change);
    submit(tenant, write.options, change).await
}

async fn relabel(
    Editor(tenant): Editor,
    NameInPath(name): NameInPath,
    write: WriteRequest<Json<Relabel>>,
) -> Changed {
    let change = Change::Relabel(name.clone(), write.body.0);
    let change = RecordChange::new(Collection::Objects, &name, change);
    submit(tenant, write.options, change).await
}

async fn move_people(
    Editor(tenant): Editor,
    NameInPath(name): NameInPath,
    write: WriteRequest<Json<TeamMove>>,
) -> Changed {
    let TeamMove { people, to } = write.body.0;
    let change = Change::MovePeople {
        people,
        from: Some(name.clone()),
        to: Some(to),
    };
    let change = RecordChange::new(Collection::Teams, &name, change);
    submit(tenant, write.options, change).await
}

async fn split_team(
    Editor(tenant): Editor,
    NameInPath(name): NameInPath,
    write: WriteRequest<Json<TeamSplit>>,
) -> Changed {
    let change = Change::SplitTeam(name.clone(), write.body.0);
    let change = RecordChange::new(Collection::Teams, &name, change);
    submit(tenant, write.options, change).await
}

async fn split_area(
    Editor(tenant): Editor,
    NameInPath(name): NameInPath,
    write: WriteRequest<Json<AreaSplit>>,
) -> Changed {
    let change = Change::SplitArea(name.clone(), write.body.0);
    let change = RecordChange::new(Collection::Areas, &name, change);
    submit(tenant, write.options, change).await
}
