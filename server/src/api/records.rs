//! The records of the policy, one by one.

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
        Collection, Org, RecordTable,
        change::{Change, Merge},
        fingerprint,
        logins::SubjectDoc,
        records::{
            class::ClassDoc,
            company::CompanyDoc,
            object::{ObjectDoc, Relabel},
            project::ProjectDoc,
            user::UserDoc,
        },
    },
    service::{
        Tenant,
        write::{Receipt, Written, use_cases::RecordChange},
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
        merge_user,
    );
    collection::<SubjectDoc, PeopleReader, Editor>(routes);
    collection::<ObjectDoc, Reader, Editor>(routes);
    routes.post(
        "/objects/{name}/relabel",
        "relabel_object",
        "Relabel an object as a trusted login, if its range allows",
        relabel,
    );
    collection::<ClassDoc, PeopleReader, Editor>(routes);
    collection::<CompanyDoc, PeopleReader, Editor>(routes);
    routes.post(
        "/companies/{name}/merge",
        "merge_company",
        "Merge a company into another; histories, classes and objects unite",
        merge_company,
    );
    collection::<ProjectDoc, PeopleReader, Editor>(routes);
    routes.post(
        "/projects/{name}/merge",
        "merge_project",
        "Merge a project into another of the same client",
        merge_project,
    );
}

/// A page of the records whose names hold a search.
type List<R> = fn(&Org, &Key, &Paging, Time) -> Result<Page<R>>;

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

fn found<'a, T>(table: &'a RecordTable<T>, search: &Key, paging: &Paging) -> Result<Page<&'a T>> {
    found_among(table, |_| true, search, paging)
}

fn found_among<'a, T>(
    table: &'a RecordTable<T>,
    is_listed: fn(&T) -> bool,
    search: &Key,
    paging: &Paging,
) -> Result<Page<&'a T>> {
    let matching = table
        .after(paging.after()?)
        .filter(|(key, record)| key.contains(search) && is_listed(record));
    Ok(paging.take(matching).map(|record| &**record))
}

resource!(UserDoc, Users, PutUser, |org, search, paging, _| Ok(found(
    &org.users, search, paging
)?
.map(UserDoc::of)));
resource!(ClassDoc, Classes, PutClass, |org, search, paging, _| {
    Ok(found(&org.classes, search, paging)?.map(ClassDoc::of))
});
resource!(ObjectDoc, Objects, PutObject, |org, search, paging, _| {
    Ok(found(&org.objects, search, paging)?.map(|object| ObjectDoc::of(org, object)))
});
resource!(
    CompanyDoc,
    Companies,
    PutCompany,
    |org, search, paging, _| {
        let companies = found_among(&org.companies, |it| !it.is_project(), search, paging)?;
        Ok(companies.map(|company| CompanyDoc::of(org, company)))
    }
);
resource!(
    ProjectDoc,
    Projects,
    PutProject,
    |org, search, paging, _| {
        let projects = found_among(&org.companies, |it| it.is_project(), search, paging)?;
        Ok(projects.map(|project| ProjectDoc::of(org, project)))
    }
);
resource!(
    SubjectDoc,
    Subjects,
    PutSubject,
    |org, search, paging, at| {
        let matching = org
            .logins_after(paging.after()?, at)
            .filter(|((_, key), _)| key.contains(search));
        Ok(paging
            .take(matching)
            .map(|login| SubjectDoc::of(org, &login)))
    }
);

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
    /// Part of the name.
    pub search: Option<String>,
}

async fn list<R: Resource, Reads: TenantExtractor>(
    reader: Reads,
    Query((search, past, paged)): Query<(SearchQuery, AsOfQuery, PageQuery)>,
) -> Result<Page<R>> {
    let tenant: Tenant = reader.into();
    let (org, at) = tenant.state(Permission::ReadPeople, past.as_of).await?;
    tenant
        .look_up(|| {
            R::LIST(
                &org,
                &Key::of(&search.search.unwrap_or_default()),
                &paged.paging()?,
                at,
            )
        })
        .await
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

/// The path may have a record's id where the body has its name.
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
) -> Result<WithEtag<MaybeCreated<RecordReceipt>>> {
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
    let written = tenant.write(write.options, use_case).await?;
    let is_created = written.is_created;
    Ok(with_record(written, |receipt| {
        MaybeCreated(is_created, receipt)
    }))
}

async fn delete<R: Resource>(
    Editor(tenant): Editor,
    NameInPath(name): NameInPath,
    write: WriteRequest,
) -> Result<WithEtag<Reply<RecordReceipt>>> {
    let change = Change::Delete(R::COLLECTION, name.clone());
    let use_case = RecordChange::new(R::COLLECTION, &name, change);
    let written = tenant.write(write.options, use_case).await?;
    Ok(with_record(written, Reply))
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
) -> Result<WithEtag<Reply<RecordReceipt>>> {
    let change = Change::Rename {
        collection: R::COLLECTION,
        from: name.clone(),
        to: write.body.0.name,
    };
    let use_case = RecordChange::new(R::COLLECTION, &name, change);
    let written = tenant.write(write.options, use_case).await?;
    Ok(with_record(written, Reply))
}

async fn merge_user(
    Editor(tenant): Editor,
    NameInPath(name): NameInPath,
    write: WriteRequest<Json<Merge>>,
) -> Result<WithEtag<Reply<RecordReceipt>>> {
    let change = RecordChange::new(
        Collection::Users,
        &name,
        Change::MergeUsers(name.clone(), write.body.0),
    );
    let written = tenant.write(write.options, change).await?;
    Ok(with_record(written, Reply))
}

async fn merge_company(
    Editor(tenant): Editor,
    NameInPath(name): NameInPath,
    write: WriteRequest<Json<Merge>>,
) -> Result<WithEtag<Reply<RecordReceipt>>> {
    merge_in(Collection::Companies, tenant, name, write).await
}

async fn merge_project(
    Editor(tenant): Editor,
    NameInPath(name): NameInPath,
    write: WriteRequest<Json<Merge>>,
) -> Result<WithEtag<Reply<RecordReceipt>>> {
    merge_in(Collection::Projects, tenant, name, write).await
}

async fn merge_in(
    collection: Collection,
    tenant: Tenant,
    name: String,
    write: WriteRequest<Json<Merge>>,
) -> Result<WithEtag<Reply<RecordReceipt>>> {
    let change = RecordChange::new(
        collection,
        &name,
        Change::MergeCompanies(name.clone(), write.body.0),
    );
    let written = tenant.write(write.options, change).await?;
    Ok(with_record(written, Reply))
}

async fn relabel(
    Editor(tenant): Editor,
    NameInPath(name): NameInPath,
    write: WriteRequest<Json<Relabel>>,
) -> Result<WithEtag<Reply<RecordReceipt>>> {
    let change = Change::Relabel(name.clone(), write.body.0);
    let use_case = RecordChange::new(Collection::Objects, &name, change);
    let written = tenant.write(write.options, use_case).await?;
    Ok(with_record(written, Reply))
}
