//! Whether `serve` could use the store. Nothing is created or migrated, and no lock is taken.

use std::path::Path;

use super::{Doctor, Report};
use crate::store::{Candidate, FORMAT, Inspection, PostgresUrl, Sled, SledFolder, StoreError, TableRights};

const POOLER_FIX: &str = "A pooler must be in session or transaction mode, and have a connection to spare.";
const NO_TOKEN_FIX: &str = "The database was not tried. Its token comes from the [entra] credential, so mend that first \
                            if its check below fails too. Otherwise check entra.cloud, and run doctor again.";
const REFUSED_TOKEN_FIX: &str = "Turn on Microsoft Entra authentication on the server, in this tenant. Make the identity of \
                                 the [entra] credential an Entra administrator of the server, or give it a role with \
                                 pgaadauth_create_principal. The user in store.postgres_url must be that name, in the same case.";

impl Doctor {
    pub(super) async fn check_store(&self, report: &mut Report) {
        let Some(url) = &self.config.store.postgres else { return check_folder(report, &self.config.store.path) };
        if let Err(error) = check_database(report, url).await {
            let fix = match error {
                StoreError::NoPassword(_) => NO_TOKEN_FIX.into(),
                StoreError::LoginRefused(_) if self.config.store.entra_login.is_some() => REFUSED_TOKEN_FIX.into(),
                _ => format!("Check store.postgres_url, and that the server is up and takes writes. {POOLER_FIX}"),
            };
            report.fail("store", format!("{url} cannot be used: {}", error.into_cause()), fix);
        }
    }
}

fn check_folder(report: &mut Report, folder: &Path) {
    let place = folder.display();
    match Sled::inspect(folder) {
        Ok(SledFolder::HoldsStore) => {
            report.ok("store", format!("{place} holds a store, and this user can write to it"))
        }
        Ok(SledFolder::HoldsNoStore) => {
            report.ok("store", format!("{place} holds no store yet, and this user can make one"))
        }
        Err(problem) => report.fail(
            "store",
            problem,
            "Set store.path to a folder that the bot's user may write to, and run doctor as that user.",
        ),
    }
}

async fn check_database(report: &mut Report, url: &PostgresUrl) -> Result<(), StoreError> {
    let database = Inspection::from(Candidate::connect(url).await?);
    let leader = if database.has_leader().await? { "an instance leads" } else { "no instance leads now" };
    report.ok("store", format!("{url} takes the login, and {leader}"));

    if database.keeps_its_session().await? {
        report.ok("store session", "no pooler moves it between transactions, so the lock will hold");
    } else {
        report.fail("store session", "a pooler moves it between transactions, so the lock would be lost", POOLER_FIX);
    }

    let check = "store rights";
    match database.rights().await? {
        TableRights::Enough => {
            report.ok(check, "the role may read and write the table pimento");
            report_format(report, database.format().await);
        }
        TableRights::Lacks(rights) => {
            let rights = rights.join(", ");
            let fix = format!("As the table's owner, run: GRANT {rights} ON pimento TO <role>");
            report.fail(check, format!("the role lacks {rights} on the table pimento"), fix);
        }
        TableRights::MayCreate => report.ok(check, "there is no table pimento yet, and the role may create it"),
        TableRights::MayNotCreate => report.fail(
            check,
            "there is no table pimento, and the role may not create it",
            "Make the role the database's owner, or run: GRANT USAGE, CREATE ON SCHEMA public TO <role>",
        ),
    }
    Ok(())
}

fn report_format(report: &mut Report, format: Result<Option<u32>, StoreError>) {
    let check = "store format";
    match format {
        Ok(None) => report.ok(check, "the store is new"),
        Ok(Some(FORMAT)) => report.ok(check, format!("{FORMAT}, which is this release's")),
        Ok(Some(older)) => report.warn(
            check,
            format!("serve will migrate it from {older} to {FORMAT}, which older releases cannot read"),
            "Run `pimento backup` before you start this release.",
        ),
        Err(error) => {
            report.fail(check, error.into_cause(), "Put that right, or name another database in store.postgres_url.")
        }
    }
}
