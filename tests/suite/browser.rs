//! The real `pimento serve` signs people in through Chromium and npm's `oidc-provider`, which share no
//! code with it or with the simulated tenant. Their side is in `.ci/sign-in`.

use std::{path::Path, process::Stdio, time::Duration};

use pimento::internal::sim::{CLIENT_ID, CLIENT_SECRET, TENANT_ID, Tenant};
use serde::{Deserialize, de::DeserializeOwned};
use serde_json::json;
use tokio::{
    io::{AsyncBufReadExt, AsyncWriteExt, BufReader, Lines},
    process::{Child, ChildStdout, Command},
};

use crate::{
    discord::{HERE, Stage},
    fakes::{discord::Sent, proxy::Proxy},
    wait::wait_for,
};

const ACCOUNT: &str = "newcomer";
const NEWCOMER: u64 = 400_000_000_000_000_009;
/// Only a failing test waits this long.
const WAIT_LIMIT: Duration = Duration::from_secs(300);

struct Browser {
    node: Child,
    answers: Lines<BufReader<ChildStdout>>,
}

#[derive(Debug, Deserialize)]
struct Page {
    text: String,
    violations: Vec<String>,
    backgrounds: [String; 2],
    overflows: bool,
}

impl Browser {
    /// Also gives the provider's origin.
    async fn start(tenant: &Tenant, public_url: &str) -> (Self, String) {
        let settings = json!({
            "tenantUrl": tenant.url(), "tenantId": TENANT_ID, "clientId": CLIENT_ID, "clientSecret": CLIENT_SECRET,
            "redirectUri": format!("{public_url}/signin/callback"),
            "accounts": { ACCOUNT: tenant.id_of(ACCOUNT).unwrap() },
            "screenshots": Path::new(env!("CARGO_TARGET_TMPDIR")).join("sign-in"),
        });
        let mut command = Command::new("node");
        command.arg(".ci/sign-in/main.js").arg(settings.to_string()).stdin(Stdio::piped()).stdout(Stdio::piped());
        // When this is dropped its input ends, and it closes Chromium and exits.
        let mut node = command.spawn().expect("node is not on PATH");
        let mut browser = Self { answers: BufReader::new(node.stdout.take().unwrap()).lines(), node };
        let origin = browser.answer().await;
        (browser, origin)
    }

    async fn answer<T: DeserializeOwned>(&mut self) -> T {
        let line = tokio::time::timeout(WAIT_LIMIT, self.answers.next_line())
            .await
            .expect("the browser script did not answer")
            .unwrap();
        serde_json::from_str(&line.expect("the script ended; has `npm ci` run in .ci/sign-in?")).unwrap()
    }

    /// Checks that the bot's pages on the way say these things, in this order, and are sound.
    /// Returns the last one's text.
    async fn walk(&mut self, name: &str, link: &str, mfa: bool, expected: &[&str]) -> String {
        let visit = json!({ "name": name, "link": link, "account": ACCOUNT, "mfa": mfa });
        self.node.stdin.as_mut().unwrap().write_all(format!("{visit}\n").as_bytes()).await.unwrap();
        let mut pages: Vec<Page> = self.answer().await;
        assert_eq!(pages.len(), expected.len(), "{pages:#?}");
        for (page, words) in pages.iter().zip(expected) {
            assert!(page.text.contains(words), "no {words:?} in {page:#?}");
            assert_eq!(page.violations, [""; 0], "{page:#?}");
            assert_eq!(page.backgrounds, ["rgb(244, 244, 242)", "rgb(22, 22, 21)"], "the style does not apply");
            assert!(!page.overflows, "{page:#?}");
        }
        pages.pop().unwrap().text
    }
}

async fn sign_in_link(sent: Sent) -> String {
    let reply = sent.reply().await;
    reply.buttons.iter().find(|(label, _)| label == "Sign in").unwrap_or_else(|| panic!("{reply:#?}")).1.clone()
}

#[tokio::test]
#[ignore = "needs Node, Chromium, and `npm ci` in .ci/sign-in"]
async fn a_newcomer_links_steps_up_and_is_granted() {
    let proxy = Proxy::bind().await;
    let public_url = proxy.url();
    let mut stage = Stage::prepare(|service| service).await;
    stage.tenant.make_eligible(ACCOUNT, "UserAdmin", "/", None).unwrap();
    stage.tenant.edit_policy("UserAdmin", |policy| policy.auth_context = Some("c7".into())).unwrap();
    let (mut browser, provider) = Browser::start(&stage.tenant, &public_url).await;
    stage.service = (stage.service)
        .toml(&format!("[roles.UserAdmin]\nid = '{}'", stage.tenant.id_of("UserAdmin").unwrap()))
        .env("PIMENTO_ENTRA__LOGIN_URL", &provider)
        .env("PIMENTO_SERVER__PUBLIC_URL", &public_url);
    stage.serve().await;
    proxy.lead_to(&stage.service).await;
    let newcomer = stage.discord.user(NEWCOMER, ACCOUNT);

    let link = sign_in_link(newcomer.command("link", &[])).await;
    browser.walk("link-no-mfa", &link, false, &["link your Entra account", "signed in without MFA"]).await;
    let link = sign_in_link(newcomer.command("link", &[])).await;
    let page =
        browser.walk("link", &link, true, &["link your Entra account", "linking newcomer@contoso.example"]).await;
    let code = page.lines().find_map(|line| line.strip_prefix("/link code:")).unwrap();
    let reply = newcomer.command("link", &[("code", code)]).reply().await;
    assert!(reply.text.contains("now linked"), "{reply:#?}");

    let activate = || newcomer.command("activate", &[("role", "UserAdmin"), ("for", "1h"), ("reason", "reset")]);
    let link = sign_in_link(activate()).await;
    browser.walk("no-mfa", &link, false, &["take UserAdmin for 1h", "signed in without MFA"]).await;
    assert!(stage.tenant.writes().is_empty());

    let link = sign_in_link(activate()).await;
    browser.walk("step-up", &link, true, &["take UserAdmin for 1h", "newcomer has UserAdmin until"]).await;
    stage.discord.sees(HERE, "newcomer has UserAdmin until").await;
    browser.walk("spent", &link, true, &["expired or has been used"]).await;

    stage.stop().await;
    assert!(stage.tenant.assignments().iter().any(|held| held.account == ACCOUNT && held.role == "UserAdmin"));
    assert_eq!(stage.tenant.writes().len(), 1);
    assert!(wait_for("the browser script to exit", browser.node.wait()).await.unwrap().success());
}
