//! The real `pimento serve` between the fake Teams and the simulated tenant. The fake is not on Microsoft's host, so
//! private replies come in the personal chat.

use pimento::internal::{
    Clock,
    sim::{self, Tenant},
};
use tokio::{
    io::{AsyncReadExt, AsyncWriteExt},
    net::TcpStream,
};

use super::{channel, personal};
use crate::{
    discord::{HERE, Stage},
    fakes::{
        discord::{CHANNEL, Place},
        proxy::Proxy,
        teams::{APP_SECRET, BOT_TOKEN, FakeTeams, Shown, channel_id},
    },
    process::Service,
};

const LEAD: u64 = 400_000_000_000_000_003;

fn on_teams(service: Service, teams: &FakeTeams, tenant: &Tenant, public_url: &str) -> Service {
    teams.change(|world| world.bot = public_url.into());
    let service = teams.environment().iter().fold(service, |service, (name, value)| service.env(name, value));
    service.env("PIMENTO_SERVER__PUBLIC_URL", public_url).toml(&format!(
        "[roles.GlobalAdmin]\nid = '{}'\nquorum = 2\nannounce = ['{}']",
        tenant.id_of("GlobalAdmin").unwrap(),
        channel_id("grants"),
    ))
}

async fn teams_alone() -> (Service, FakeTeams, Tenant) {
    let (tenant, proxy) = (Tenant::start(Clock::system()).await.unwrap(), Proxy::bind().await);
    let teams = FakeTeams::start(&tenant, Clock::system()).await;
    let mut service = on_teams(Service::new(&tenant), &teams, &tenant, &proxy.url());
    service.start();
    proxy.lead_to(&service).await;
    (service, teams, tenant)
}

async fn signs_in(teams: &FakeTeams, account: &str) {
    let prompt = teams.sees(&personal(account), "MFA").await;
    sim::sign_in(prompt.action("Sign in")["url"].as_str().unwrap(), account, true).await.unwrap();
}

async fn approves(teams: &FakeTeams, account: &str, card: &Shown) {
    teams.user(account).clicks(card, "Approve").await;
    signs_in(teams, account).await;
}

#[tokio::test]
async fn a_request_is_stepped_up_approved_and_granted() {
    let (mut service, teams, tenant) = teams_alone().await;
    teams.user("engineer").says("/activate role:GlobalAdmin for:1h reason:outage").await;
    signs_in(&teams, "engineer").await;
    let card = teams.sees(&channel("ops"), "Waiting for 2 approvals").await;
    approves(&teams, "lead", &card).await;
    teams.sees(&channel("ops"), "Waiting for 1 more approval").await;
    assert!(tenant.writes().is_empty());
    approves(&teams, "security", &card).await;

    assert_eq!(teams.sees(&channel("ops"), "Approved by: lead and security").await.id, card.id);
    let mention = teams.sees(&channel("ops"), "approved: you have GlobalAdmin").await;
    assert_eq!(mention.notified, [tenant.id_of("engineer").unwrap()]);
    teams.sees(&channel("grants"), "engineer has GlobalAdmin").await;
    assert_eq!(service.terminate().await.code(), Some(0));
    let writes = tenant.writes();
    assert_eq!((writes.len(), &writes[0].body["principalId"]), (1, &tenant.id_of("engineer").unwrap().into()));
    assert!(![APP_SECRET, BOT_TOKEN, "eyJ", "nobody can reach"].iter().any(|words| service.log().contains(words)));
}

#[tokio::test]
async fn asked_on_discord_approved_in_teams_announced_in_both_and_each_person_counts_once() {
    let (mut stage, proxy) = (Stage::prepare(|service| service).await, Proxy::bind().await);
    let teams = FakeTeams::start(&stage.tenant, Clock::system()).await;
    let lead = format!("[[people]]\nentra_id = '{}'\ndiscord_id = '{LEAD}'", stage.tenant.id_of("lead").unwrap());
    stage.service = on_teams(stage.service.toml(&lead), &teams, &stage.tenant, &proxy.url());
    stage.serve().await;
    proxy.lead_to(&stage.service).await;
    let grants = channel("grants");
    teams.deliver(&teams.user("admin").in_channel("grants").installation("add")).await;

    let options = [("role", "GlobalAdmin"), ("for", "1h"), ("reason", "outage")];
    let prompt = stage.engineer.command("activate", &options).reply().await;
    sim::sign_in(&prompt.buttons[0].1, "engineer", true).await.unwrap();
    let on_discord = stage.discord.sees(Place::Channel(CHANNEL), "Waiting for 2 approvals").await;
    let card = teams.sees(&grants, "Waiting for 2 approvals").await;
    teams.user("engineer").clicks(&card, "Approve").await;
    teams.sees(&personal("engineer"), "your own request").await;

    approves(&teams, "lead", &card).await;
    stage.discord.sees(HERE, "Waiting for 1 more approval").await;
    let again = stage.discord.user(LEAD, "lead").click(&on_discord, "Approve").reply().await;
    assert!(again.text.contains("already approved"), "{again:?}");
    assert!(stage.tenant.writes().is_empty());

    approves(&teams, "security", &card).await;
    stage.discord.sees(HERE, "engineer has GlobalAdmin").await;
    assert_eq!(teams.sees(&grants, "engineer has GlobalAdmin").await.id, card.id);
    stage.stop().await;
    assert_eq!(stage.tenant.writes().len(), 1);
}

#[tokio::test]
async fn a_request_that_stalls_in_its_headers_or_its_body_is_dropped() {
    let (service, teams, _tenant) = teams_alone().await;
    let address = service.url().await.replace("http://", "");
    let stall_after = async |start: String| {
        let (mut stream, mut answer) = (TcpStream::connect(&address).await.unwrap(), String::new());
        stream.write_all(start.as_bytes()).await.unwrap();
        let closed = tokio::time::timeout(std::time::Duration::from_secs(90), stream.read_to_string(&mut answer));
        closed.await.expect("the connection was kept").unwrap();
        answer
    };
    let head = "POST /api/messages HTTP/1.1\r\nHost: bot\r\n";
    let whole_head = format!("{head}Authorization: {}\r\nContent-Length: 100\r\n\r\n{{", teams.token().header());
    let (in_headers, in_body) = tokio::join!(stall_after(head.into()), stall_after(whole_head));
    assert_eq!(in_headers, "");
    assert!(in_body.starts_with("HTTP/1.1 408"), "{in_body}");
}
