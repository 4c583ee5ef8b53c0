//! The real `pimento doctor`, against the simulated tenant and the fake chats.

mod azure;
mod errors;
mod groups;
mod optional_permissions;
mod receipts;
mod sentinel;
mod store;
mod test_cards;

use std::process::Stdio;

use chrono::Duration;
use pimento::internal::{
    Clock, ManualClock,
    access::Person,
    sim::{Calls, Fault, IDENTITY_HEADER, InheritedRows, MANAGED_IDENTITY_ID, Tenant},
    store::{PAUSE, Pause, Store},
};
use serde_json::{Value, json};
use tokio::io::{AsyncBufReadExt, AsyncWriteExt, BufReader};

use crate::{
    credentials::Pair,
    desk::{Ran, copy_sled, new_sled},
    fakes::{
        discord::{APPLICATION, BOT_ROLE, BOT_TOKEN, CHANNEL, FakeDiscord, GUILD},
        teams::{FakeTeams, channel_id},
    },
    process::Service,
    wait::wait_for,
};

const ENGINEER: &str = "engineer@contoso.example";

pub struct Printed {
    passed: bool,
    report: String,
    errors: String,
}

impl Printed {
    /// A line that starts with `word` and has `words`. A failure or a warning must have its fix.
    #[track_caller]
    pub fn has(&self, word: &str, words: &str) -> &Self {
        let mut lines = self.report.lines().skip_while(|line| !(line.starts_with(word) && line.contains(words)));
        assert!(lines.next().is_some(), "no {word} line has {words:?}:\n{}{}", self.report, self.errors);
        assert_eq!(lines.next().unwrap().contains("Fix: "), ["FAILED", "warning"].contains(&word));
        assert!(word != "FAILED" || !self.passed);
        self
    }

    #[track_caller]
    pub fn passed(&self) -> &Self {
        assert!(self.passed, "{}{}", self.report, self.errors);
        self
    }
}

async fn answering(service: &Service, args: &[&str], typed: &str) -> Printed {
    let mut command = service.command("doctor");
    command.args(args).stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped());
    let mut child = command.spawn().unwrap();
    child.stdin.take().unwrap().write_all(typed.as_bytes()).await.unwrap();
    let Ran { ok, out, err } = wait_for("`doctor` to exit", child.wait_with_output()).await.unwrap().into();
    Printed { passed: ok, report: out, errors: err }
}

pub async fn doctor(service: &Service, args: &[&str]) -> Printed {
    answering(service, args, "").await
}

async fn live(service: &Service, role: &str, user: &str) -> Printed {
    doctor(service, &["--live", role, "--user", user, "--yes"]).await
}

async fn audit(service: &Service, args: &[&str]) -> String {
    Ran::from(wait_for("`audit` to exit", service.command("audit").args(args).output()).await.unwrap()).says("")
}

async fn audited(service: &Service) -> Vec<Value> {
    let log = audit(service, &["export", "--format", "jsonl"]).await;
    log.lines().map(|line| serde_json::from_str::<Value>(line).unwrap()["entry"]["event"].take()).collect()
}

pub async fn tenant() -> Tenant {
    Tenant::start(Clock::system()).await.unwrap()
}

/// Its public address is the tenant, which answers, though not as pimento.
pub fn with_roles(tenant: &Tenant, roles: &[&str]) -> Service {
    roles.iter().fold(Service::new(tenant).env("PIMENTO_SERVER__PUBLIC_URL", &tenant.url()), |service, role| {
        let key = if *role == "ProdDb" { "group" } else { "id" };
        service.toml(&format!("[roles.{role}]\n{key} = '{}'", tenant.id_of(role).unwrap()))
    })
}

fn with_discord(service: Service, discord: &FakeDiscord, channels: &[u64]) -> Service {
    let channels: Vec<String> = channels.iter().map(u64::to_string).collect();
    service
        .toml(&format!("[discord]\nguild_id = '{GUILD}'\nproxy_url = '{}'", discord.url()))
        .toml(&format!("[notices]\nsecurity_channels = {channels:?}"))
        .env("PIMENTO_DISCORD__TOKEN", BOT_TOKEN)
}

fn with_sources(service: Service, tenant: &Tenant, group: &str) -> Service {
    service
        .toml(&format!("[oncall.primary]\nkind = 'group'\ngroup = '{}'", tenant.id_of(group).unwrap()))
        .toml(&format!("[tickets.Jira]\nkind = 'jira'\nurl = '{}/jira'\npattern = 'OPS-[0-9]+'", tenant.url()))
        .env("PIMENTO_TICKETS__JIRA__TOKEN", "simulated")
}

#[tokio::test]
async fn a_healthy_bot_passes_while_it_serves_and_nothing_is_written() {
    let (tenant, discord) = (tenant().await, FakeDiscord::start().await);
    tenant.add_group("guarded", true);
    for member in ["security", "admin"] {
        tenant.set_member("guarded", member, true).unwrap();
    }
    tenant.edit_policy("GlobalAdmin", |policy| policy.approvers = vec!["lead".into(), "guarded".into()]).unwrap();
    let service = with_discord(with_roles(&tenant, &["AttrAdmin", "GlobalAdmin", "ProdDb"]), &discord, &[CHANNEL]);
    let mut service = with_sources(service, &tenant, "on-call");
    doctor(&service, &[]).await.passed().has("warning", "answers, but not as pimento");
    assert!(!service.folder().join("data").exists());
    assert!(discord.requests().iter().all(|request| request.method == "GET"));

    service.start();
    let url = service.url().await;
    let service = service.env("PIMENTO_SERVER__PUBLIC_URL", &url);
    let printed = doctor(&service, &["--ticket", "OPS-1"]).await;
    println!("{}", printed.report);
    printed.passed().has("ok", "answers as pimento").has("ok", "OPS-1 is open").has("ok", "1 on call now");
    printed.has("ok", "Global Administrator; at most 2h, justification, MFA, approval").has("ok", "3 enabled");
    assert!(printed.report.ends_with("Failures: 0. Warnings: 0.\n") && !printed.report.contains('\u{1b}'));
    assert!(tenant.writes().is_empty() && discord.shown().is_empty());
}

#[tokio::test]
async fn it_goes_on_after_a_wrong_secret_and_a_wrong_clock() {
    let clock = ManualClock::starting_at(Clock::system().now() + Duration::hours(1));
    let tenant = Tenant::start(clock.clock()).await.unwrap();
    let service = with_roles(&tenant, &["AttrAdmin"]).env("PIMENTO_ENTRA__CLIENT_SECRET", "not-the-s3cret");
    let printed = doctor(&service, &[]).await;
    printed.has("FAILED", "behind Entra's").has("FAILED", "secret got no token").has("ok", "sign-in keys");
    assert!(printed.report.contains("AADSTS7000215") && !printed.report.contains("s3cret"));
}

#[tokio::test]
async fn each_missing_permission_is_found_even_from_an_opaque_token() {
    let tenant = tenant().await;
    let service = with_roles(&tenant, &["AttrAdmin", "ProdDb"]);
    tenant.edit_quirks(|quirks| quirks.opaque_tokens = true);
    let report = doctor(&service, &[]).await.passed().has("skipped", "other permissions").report.clone();
    let names: Vec<&str> =
        report.lines().filter_map(|line| line.strip_prefix("ok      permission ")?.split(':').next()).collect();
    assert_eq!(names.len(), 7);
    for name in names {
        tenant.edit_quirks(|quirks| quirks.missing_permissions = vec![name.into()]);
        let printed = doctor(&service, &[]).await;
        assert_eq!(printed.has("FAILED", &format!("{name}: not granted")).report.matches("not granted").count(), 1);
    }
}

#[tokio::test]
async fn spare_permissions_and_a_missing_licence_are_named() {
    let tenant = tenant().await;
    let service = with_roles(&tenant, &["AttrAdmin"]);
    tenant.edit_quirks(|quirks| quirks.extra_permissions = vec!["Mail.Send".into()]);
    doctor(&service, &[]).await.passed().has("warning", "RoleManagementPolicy.Read.AzureADGroup, Mail.Send");
    tenant.edit_quirks(|quirks| quirks.licensed = false);
    assert!(doctor(&service, &[]).await.has("FAILED", "licence").report.contains("Failures: 1."));
}

#[tokio::test]
async fn roles_and_sources_that_cannot_work_are_explained() {
    let tenant = tenant().await;
    tenant
        .edit_policy("AttrAdmin", |policy| {
            (policy.admin_mfa, policy.admin_max) = (true, Some(Duration::hours(1)));
            policy.extra_enabled_rules.push("Fingerprint".into());
        })
        .unwrap();
    tenant.set_enabled("lead", false).unwrap();
    let service = with_roles(&tenant, &["AttrAdmin", "GlobalAdmin"])
        .toml(&format!("quorum = 3\n[roles.Typo]\nid = '{MANAGED_IDENTITY_ID}'"));
    let service = with_sources(service, &tenant, "prod-db");
    let printed = doctor(&service, &["--ticket", "OPS-9"]).await;
    printed.has("FAILED", "MFA on active assignment").has("warning", "must end within 1h");
    printed.has("warning", "cannot enforce Fingerprint").has("warning", "2 enabled, for a quorum of 3, which cannot");
    printed.has("warning", "is no enabled user").has("FAILED", "role Typo: PIM has no policy");
    printed.has("warning", "nobody is on call").has("FAILED", "does not show OPS-9");

    tenant.inject(Calls::PathContains("/jira/".into()), 1, Fault::Status(401));
    let printed = doctor(&service.env("PIMENTO_SERVER__PUBLIC_URL", ""), &[]).await;
    printed.has("FAILED", "GlobalAdmin: it needs a sign-in").has("FAILED", "refused the bot's credentials");
}

#[tokio::test]
async fn other_credentials_are_examined() {
    let (tenant, pair) = (tenant().await, Pair::lasting(10));
    let without_secret = || with_roles(&tenant, &["AttrAdmin"]).env("PIMENTO_ENTRA__CLIENT_SECRET", "");
    tenant.trust_certificate(&pair.public()).unwrap();
    let service =
        without_secret().env("PIMENTO_ENTRA__CREDENTIAL", "certificate").env("PIMENTO_ENTRA__CERTIFICATE", &pair.pem());
    doctor(&service, &[]).await.passed().has("warning", "the certificate's last day is");

    let service = without_secret()
        .env("PIMENTO_ENTRA__MANAGED_IDENTITY_URL", &format!("{}/msi/token", tenant.url()))
        .env("IDENTITY_HEADER", IDENTITY_HEADER)
        .env("PIMENTO_ENTRA__CREDENTIAL", "managed_identity");
    doctor(&service, &[]).await.has("ok", "managed identity got a token").has("FAILED", "sign-in credential");
    tenant.trust_subject(MANAGED_IDENTITY_ID);
    doctor(&service, &[]).await.passed();
}

#[tokio::test]
async fn discords_overwrites_decide_each_channel() {
    let (tenant, discord) = (tenant().await, FakeDiscord::start().await);
    let overwrite = |id: u64, allow: u64, deny: u64| json!({ "id": id.to_string(), "type": u8::from(id == APPLICATION), "allow": allow.to_string(), "deny": deny.to_string() });
    let (send, embed) = (1 << 11, 1 << 14);
    discord.add_channel(1, json!({ "permission_overwrites": [overwrite(GUILD, 0, send)] }));
    discord
        .add_channel(2, json!({ "permission_overwrites": [overwrite(BOT_ROLE, send, 0), overwrite(GUILD, 0, send)] }));
    discord.add_channel(
        3,
        json!({ "permission_overwrites": [overwrite(APPLICATION, 0, embed), overwrite(BOT_ROLE, embed, 0)] }),
    );
    discord.add_channel(4, json!({ "type": 11, "parent_id": "3" }));
    discord.add_channel(5, json!({ "guild_id": "7" }));
    let service = with_discord(with_roles(&tenant, &["AttrAdmin"]), &discord, &[1, 2, 3, 4, 5, 6]);
    let printed = doctor(&service, &[]).await;
    printed.has("FAILED", ":1: the bot lacks Send Messages").has("ok", ":2: the bot may post");
    printed.has("FAILED", ":3: the bot lacks Embed Links").has("FAILED", ":4: the bot lacks Embed Links");
    printed.has("FAILED", ":5: it is not in the server").has("FAILED", ":6: it does not exist");
    let service = service.env("PIMENTO_DISCORD__GUILD_ID", "7");
    doctor(&service, &[]).await.has("FAILED", "not in that server");
    doctor(&service.env("PIMENTO_DISCORD__TOKEN", "stale"), &[]).await.has("FAILED", "token is not accepted");
}

#[tokio::test]
async fn teams_is_asked_about_each_channel() {
    let tenant = tenant().await;
    let teams = FakeTeams::start(&tenant, Clock::system()).await;
    teams.change(|world| world.deleted.insert(channel_id("gone")));
    let channels = format!("[notices]\nsecurity_channels = {:?}", [channel_id("ops"), channel_id("gone"), "1".into()]);
    let service = with_roles(&tenant, &["AttrAdmin"]).toml(&channels);
    let service = teams.environment().iter().fold(service, |service, (name, value)| service.env(name, value));
    let printed = doctor(&service, &["--teams-service", &teams.service_url()]).await;
    printed.has("ok", "Teams credential").has("ok", "Teams keys").has("ok", &channel_id("ops"));
    printed.has("FAILED", "404 ConversationNotFound").has("FAILED", "Discord is not set up");
    assert!(teams.shown().is_empty());
    let service = service.env("PIMENTO_TEAMS__CLIENT_SECRET", "wrong");
    doctor(&service, &["--teams-service", &teams.service_url()]).await.has("FAILED", "Teams credential");
}

#[tokio::test]
async fn live_makes_one_short_grant_once_confirmed_and_names_nobody() {
    let tenant = tenant().await;
    tenant.edit_quirks(|quirks| quirks.list_lag = Duration::seconds(1));
    let service = with_roles(&tenant, &["AttrAdmin"]);
    let args = ["--live", "attradmin", "--user", ENGINEER, "--ticket", "T-1"];
    answering(&service, &args, "no\n").await.has("FAILED", "not confirmed");
    doctor(&service, &args).await.has("FAILED", "not confirmed");
    assert!(tenant.writes().is_empty() && !service.folder().join("data").exists());

    let printed = answering(&service, &args, "Yes\r\n").await;
    println!("{}", printed.report);
    printed.passed().has("ok", "AttrAdmin was granted").has("seen", "the assignment was listed");
    printed.has("seen", "customData: it does not come back").has("seen", "createdBy: it fills in application");
    printed.has("skipped", "MFA on active").has("skipped", "not through a group").has("skipped", "Directory alone");
    let id = tenant.id_of("engineer").unwrap();
    assert!(!printed.report.contains("engineer") && !printed.report.contains(&id));
    doctor(&service, &[&args[..], &["--yes"]].concat()).await.has("FAILED", "already has the role");
    let [write] = &tenant.writes()[..] else { panic!("{:?}", tenant.writes()) };
    assert_eq!((&write.body["action"], &write.body["principalId"]), (&json!("adminAssign"), &json!(id)));
    assert_eq!(write.body["scheduleInfo"]["expiration"]["duration"], "PT5M");
}

#[tokio::test]
async fn live_is_bound_by_the_policy() {
    let tenant = tenant().await;
    tenant.set_enabled("oncall", false).unwrap();
    tenant.edit_policy("ExchangeAdmin", |policy| policy.mfa = false).unwrap();
    let roles = ["AttrAdmin", "UserAdmin", "HelpdeskAdmin", "ProdDb", "ExchangeAdmin"];
    let service = with_roles(&tenant, &roles).toml("mode = 'native'");
    for (role, user, why) in [
        ("UserAdmin", ENGINEER, "needs MFA"),
        ("HelpdeskAdmin", ENGINEER, "needs approval"),
        ("ExchangeAdmin", ENGINEER, "or a sign-in"),
        ("AttrAdmin", ENGINEER, "needs a ticket"),
        ("ProdDb", "outsider@contoso.example", "not eligible"),
        ("ProdDb", "oncall@contoso.example", "not enabled"),
        ("ProdDb", "nobody@contoso.example", "no such account"),
    ] {
        live(&service, role, user).await.has("FAILED", why);
    }
    assert!(live(&service, "GlobalAdmin", ENGINEER).await.errors.contains("there is no role"));
    assert!(tenant.writes().is_empty());
}

#[tokio::test]
async fn live_reports_how_this_tenant_behaves() {
    for (rows, seen) in [
        (InheritedRows::WithUserId, "is the user's"),
        (InheritedRows::WithGroupId, "is the group's"),
        (InheritedRows::Absent, "not listed under the user"),
    ] {
        let tenant = tenant().await;
        tenant.edit_policy("UserAdmin", |policy| (policy.mfa, policy.admin_mfa) = (false, true)).unwrap();
        let service = with_roles(&tenant, &["UserAdmin"]);
        tenant.edit_quirks(|quirks| (quirks.inherited_rows, quirks.admin_mfa_blocks_app) = (rows, true));
        live(&service, "UserAdmin", ENGINEER).await.has("FAILED", "Entra refused").has("seen", "it blocks an app");

        tenant.edit_quirks(|quirks| {
            (quirks.admin_mfa_blocks_app, quirks.echo_custom_data) = (false, true);
            quirks.missing_permissions = vec!["RoleManagement.Read.Directory".into()];
            quirks.extra_permissions =
                vec!["RoleManagementPolicy.Read.Directory".into(), "RoleEligibilitySchedule.Read.Directory".into()];
        });
        tenant.inject(Calls::Writes, 1, Fault::LoseReply);
        let printed = live(&service, "UserAdmin", ENGINEER).await;
        printed.has("seen", "does not block").has("seen", "as it was sent").has("seen", seen).has("seen", "is enough");
        assert_eq!(tenant.writes().len(), 2);
        assert_eq!(audited(&service).await, ["submitting", "failed", "submitting", "granted"]);
    }
}

#[tokio::test]
async fn live_is_in_the_audit_log_unless_serve_holds_the_store() {
    let tenant = tenant().await;
    let mut service = with_roles(&tenant, &["ProdDb"]);
    live(&service, "ProdDb", ENGINEER).await.passed().has("ok", "audit log");
    assert_eq!(audited(&service).await, ["submitting", "granted"]);
    let id = tenant.writes()[0].body["customData"].as_str().unwrap().to_owned();
    let report = audit(&service, &["report"]).await;
    assert!(report.contains(&id) && report.contains("doctor --live") && report.contains("set to end"), "{report}");

    service.start();
    service.logs("started").await;
    live(&service, "ProdDb", "oncall@contoso.example").await.passed().has("skipped", "serve is running");
    assert_eq!((tenant.writes().len(), audited(&service).await.len()), (2, 2));
}

#[tokio::test]
async fn live_records_the_scope_that_was_granted() {
    let tenant = tenant().await;
    let unit = format!("/administrativeUnits/{}", tenant.id_of("Europe").unwrap());
    tenant.make_eligible("outsider", "AttrAdmin", &unit, None).unwrap();
    let service = with_roles(&tenant, &["AttrAdmin"]);
    doctor(&service, &["--live", "AttrAdmin", "--user", "outsider@contoso.example", "--ticket", "T-1", "--yes"])
        .await
        .passed();
    let log = audit(&service, &["export", "--format", "jsonl"]).await;
    let scope = |line| serde_json::from_str::<Value>(line).unwrap()["entry"]["asked"]["scope"].take();
    assert_eq!(log.lines().map(scope).collect::<Vec<_>>(), [unit.as_str(); 2]);
}

#[tokio::test]
async fn live_is_stopped_by_a_pause_even_one_that_came_while_it_asked() {
    let tenant = tenant().await;
    let mut service = with_roles(&tenant, &["ProdDb"]);
    let mut command = service.command("doctor");
    command.args(["--live", "ProdDb", "--user", ENGINEER]);
    let mut asking = command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
    let mut question = BufReader::new(asking.stderr.take().unwrap()).lines();
    wait_for("the question", async {
        while !question.next_line().await.unwrap().unwrap().contains("This really gives") {}
    })
    .await;

    let (elsewhere, sled) = new_sled();
    let by = Person { id: tenant.id_of("admin").unwrap().parse().unwrap(), name: "admin".into() };
    let pause = Some(Pause { by, since: Clock::system().now() });
    Store::open(sled).await.unwrap().put(&PAUSE, "", &pause).await.unwrap();
    copy_sled(elsewhere.path(), &service.folder().join("data"));
    asking.stdin.take().unwrap().write_all(b"yes\n").await.unwrap();
    assert!(
        Ran::from(wait_for("`doctor` to exit", asking.wait_with_output()).await.unwrap())
            .fails("")
            .contains("grants are paused")
    );

    service.start();
    service.logs("started").await;
    live(&service, "ProdDb", ENGINEER).await.has("FAILED", "grants are paused");
    assert!(tenant.writes().is_empty());
}
