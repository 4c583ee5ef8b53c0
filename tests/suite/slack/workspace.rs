//! The real `pimento serve`, against the fake Slack.

use pimento::internal::{Clock, sim::Tenant};

use crate::{
    fakes::slack::{APP_TOKEN, BOT_TOKEN, CHANNEL, FakeSlack, Place, Shown, Speaker, TEAM},
    process::Service,
};

pub const ENGINEER: &str = "U0200000001";
pub const ACTIVATE: &str = "activate role:AttrAdmin for:5h ticket:CONTOSO-67890";

pub struct Workspace {
    pub service: Service,
    pub slack: FakeSlack,
    pub tenant: Tenant,
    pub engineer: Speaker,
}

impl Workspace {
    pub async fn serving() -> Self {
        Self::serving_with(|service| service).await
    }

    pub async fn serving_with(change: impl FnOnce(Service) -> Service) -> Self {
        Self::serving_in_tenant(|service, _| change(service)).await
    }

    /// For settings that name what is in the tenant.
    pub async fn serving_in_tenant(change: impl FnOnce(Service, &Tenant) -> Service) -> Self {
        let (slack, tenant) = (FakeSlack::start().await, Tenant::start(Clock::system()).await.unwrap());
        let entra_id = tenant.add_account("user0");
        tenant.make_eligible("user0", "AttrAdmin", "/", None).unwrap();
        let service = Service::new(&tenant)
            .toml(&format!("[slack]\nteam_id = '{TEAM}'\napi_url = '{}'", slack.url()))
            .toml(&format!("[roles.AttrAdmin]\nid = '{}'", tenant.id_of("AttrAdmin").unwrap()))
            .toml(&format!("[[people]]\nentra_id = '{entra_id}'\nslack_id = '{ENGINEER}'"))
            .env("PIMENTO_SLACK__BOT_TOKEN", BOT_TOKEN)
            .env("PIMENTO_SLACK__APP_TOKEN", APP_TOKEN);
        let mut service = change(service, &tenant);
        service.start();
        slack.session(1).await;
        Self { service, engineer: slack.user(ENGINEER, "user0"), slack, tenant }
    }

    pub async fn granted_once(&self) -> Shown {
        let card = self.slack.sees(Place::Channel(CHANNEL.into()), " has AttrAdmin ").await;
        assert_eq!(self.tenant.writes().len(), 1);
        card
    }
}
