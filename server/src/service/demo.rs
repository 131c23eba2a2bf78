//! The organizations that come with the product.

use std::sync::Arc;

use super::{
    Service, Tenant, clock,
    write::{Precondition, WriteMode, WriteOptions},
};
use crate::{
    auth::Caller,
    error::{Code, Result},
    policy::{
        change::Change,
        document::{Document, demo, examples},
    },
};

impl Service {
    /// Gives nothing if the organization exists.
    async fn add_missing(
        self: &Arc<Self>,
        slug: &str,
        document: Document,
    ) -> Result<Option<Tenant>> {
        let tenant = self
            .tenant_or_new(Arc::new(Caller::local("demo")), slug)
            .await?;
        let options = WriteOptions {
            precondition: Some(Precondition::NewOrganization),
            ..WriteOptions::default()
        };

        match tenant
            .write(options, Change::ReplacePolicy(Box::new(document)))
            .await
        {
            Ok(_) => Ok(Some(tenant)),
            Err(error) if error.code == Code::NameTaken => Ok(None),
            Err(error) => Err(error),
        }
    }

    /// Adds those of the paper's organizations that are missing.
    pub async fn add_examples(self: &Arc<Self>) -> Result<()> {
        for example in &examples::EXAMPLES {
            self.add_missing(example.slug, examples::document(example.slug)?)
                .await?;
        }
        Ok(())
    }

    pub async fn add_demo_firm(self: &Arc<Self>) -> Result<()> {
        let company = examples::COMPANY.slug;
        self.add_missing(company, examples::document(company)?)
            .await?;

        match self.add_missing(demo::SLUG, demo::document()).await? {
            Some(tenant) => tenant.add_demo_history().await,
            None => Ok(()),
        }
    }
}

impl Tenant {
    pub async fn add_demo_history(&self) -> Result<()> {
        for change in demo::history(clock::now()) {
            self.write(WriteOptions::default(), change).await?;
        }

        // The first write may have made the organization, and this tenant is from before that.
        let demo = self
            .service
            .tenant(Arc::new(Caller::local("demo")), self.slug())
            .await?;
        for change in demo::recent_history(&demo.slot.org(), clock::now()) {
            self.write(WriteOptions::default(), change).await?;
        }

        let Some((waiver, reason)) = demo::request(&demo.slot.org(), clock::now()) else {
            return Ok(());
        };
        let options = WriteOptions {
            mode: WriteMode::Proposed(reason),
            ..WriteOptions::default()
        };
        demo.submit(options, waiver).await.map(drop)
    }
}
