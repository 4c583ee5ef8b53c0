//! Each kind of credential, for Graph, sign-in and Teams, and the alert when one is refused.

mod formats;

use openssl::{
    asn1::Asn1Time,
    ec::{EcGroup, EcKey},
    hash::MessageDigest,
    nid::Nid,
    pkcs12::Pkcs12,
    pkey::{PKey, Private},
    rsa::Rsa,
    symm::Cipher,
    x509::{X509, X509Name},
};
use pimento::internal::{
    Clock, Environment, Graph, ManualClock, demo_settings, http_client,
    sim::{Calls, Fault, IDENTITY_HEADER, MANAGED_IDENTITY_ID, Tenant},
};

use crate::{
    process::Service,
    sandbox::{Sandbox, Surface, noon, noon_plus},
    wait::eventually,
};

const ACTIVATE: &str = "/activate role:AttrAdmin for:1h ticket:CONTOSO-67890";
const STOPPED: &str = "My Entra credential has stopped working";

pub struct Pair {
    key: PKey<Private>,
    certificate: X509,
}

fn text(pem: Vec<u8>) -> String {
    String::from_utf8(pem).unwrap()
}

impl Pair {
    pub fn lasting(days: u32) -> Self {
        Self::of(PKey::from_rsa(Rsa::generate(2048).unwrap()).unwrap(), days)
    }

    fn of(key: PKey<Private>, days: u32) -> Self {
        let mut name = X509Name::builder().unwrap();
        name.append_entry_by_text("CN", "pimento").unwrap();
        let (name, mut builder) = (name.build(), X509::builder().unwrap());
        builder.set_subject_name(&name).unwrap();
        builder.set_issuer_name(&name).unwrap();
        builder.set_not_before(&Asn1Time::from_unix(0).unwrap()).unwrap();
        builder.set_not_after(&Asn1Time::days_from_now(days).unwrap()).unwrap();
        builder.set_pubkey(&key).unwrap();
        builder.sign(&key, MessageDigest::sha256()).unwrap();
        Self { key, certificate: builder.build() }
    }

    pub fn public(&self) -> String {
        text(self.certificate.to_pem().unwrap())
    }

    fn pkcs8(&self) -> String {
        text(self.key.private_key_to_pem_pkcs8().unwrap())
    }

    pub fn pem(&self) -> String {
        self.public() + &self.pkcs8()
    }
}

/// The grant takes the app's token, and its MFA takes the code exchange.
async fn grants_after_a_sign_in<S: Surface + ?Sized>(chat: &mut Sandbox<S>) {
    chat.says("engineer", "/activate role:UserAdmin for:1h reason:outage").await.heard_by(&[("engineer", 1)]);
    chat.signs_in("engineer").await.heard_by(&[("#ops", 1)]);
    assert!(chat.holds("engineer", "UserAdmin"));
}

#[tokio::test]
async fn a_certificate_serves_graph_and_sign_in_once_it_is_uploaded() {
    let (mut chat, pair) = (Sandbox::start().await, Pair::lasting(90));
    let heard = chat.set(&[("entra.credential", "certificate"), ("entra.certificate", &pair.pem())]).await;
    heard.only_told("#security", STOPPED).told("#security", "AADSTS700027");
    chat.tenant.trust_certificate(&pair.public()).unwrap();
    chat.wait("5m").await.only_told("#security", "works again");
    grants_after_a_sign_in(&mut chat).await;
}

#[tokio::test]
async fn a_certificate_is_read_as_people_save_it() {
    let (mut chat, pair, issuer) = (Sandbox::start().await, Pair::lasting(90), Pair::lasting(90));
    chat.tenant.trust_certificate(&pair.public()).unwrap();
    let pkcs1 = text(pair.key.rsa().unwrap().private_key_to_pem().unwrap());
    let file = tempfile::NamedTempFile::new().unwrap();
    let saved: [Vec<u8>; 9] = [
        pair.pem().replace('\n', " ").into(),
        (pair.pem() + &issuer.public()).replace('\n', "\\r\\n").into(),
        pair.pem().replace('\n', "").into(),
        formats::pfx(&pair, &issuer, formats::AES, ""),
        format!("{pkcs1}{}", pair.public()).into(),
        format!("Bag Attributes\n    localKeyID: 01\n{}subject=CN=x\n{}", issuer.public(), pair.pem()).into(),
        format!("\u{feff}{}", pair.pem().replace('\n', "\r\n  ")).into(),
        format!("\u{feff}{}", pair.pem()).encode_utf16().flat_map(u16::to_le_bytes).collect(),
        pair.pem().replace('\n', "\\n").into(),
    ];
    for bytes in saved {
        std::fs::write(&file, bytes).unwrap();
        let path = file.path().to_str().unwrap();
        chat.set(&[("entra.credential", "certificate"), ("entra.certificate_file", path)]).await.nothing();
        chat.says("engineer", "/roles").await.told("engineer", "AttrAdmin");
    }
}

#[tokio::test]
async fn a_credential_that_cannot_work_is_refused_with_its_cause() {
    let tenant = Tenant::start(Clock::system()).await.unwrap();
    let error = |settings: &[(&str, &str)]| {
        let named = settings.iter().map(|(key, value)| (format!("PIMENTO_ENTRA__{key}"), (*value).to_owned()));
        demo_settings(&tenant, Environment::from_iter(named)).err().unwrap().to_string()
    };
    let (pair, cipher) = (Pair::lasting(90), Cipher::aes_256_cbc());
    let pfx = Pkcs12::builder().pkey(&pair.key).cert(&pair.certificate).build2("word").unwrap().to_der().unwrap();
    let curve = EcKey::generate(&EcGroup::from_curve_name(Nid::X9_62_PRIME256V1).unwrap()).unwrap();
    let with_key = |key: Vec<u8>| (pair.public() + &text(key)).into_bytes();
    let files = [
        (pfx, "it has a password"),
        (with_key(pair.key.private_key_to_pem_pkcs8_passphrase(cipher, b"word").unwrap()), "is encrypted"),
        (with_key(pair.key.rsa().unwrap().private_key_to_pem_passphrase(cipher, b"word").unwrap()), "is encrypted"),
        (with_key(Pair::lasting(90).pkcs8().into()), "does not match"),
        (pair.public().into(), "no private key"),
        (pair.pkcs8().into(), "no certificate"),
        (Pair::of(PKey::from_ec_key(curve).unwrap(), 90).pem().into(), "not RSA"),
        (Pair::of(PKey::from_rsa(Rsa::generate(1024).unwrap()).unwrap(), 90).pem().into(), "1024 bits"),
    ];
    let file = tempfile::NamedTempFile::new().unwrap();
    for (bytes, cause) in files {
        std::fs::write(&file, bytes).unwrap();
        let said = error(&[("CREDENTIAL", "certificate"), ("CERTIFICATE_FILE", file.path().to_str().unwrap())]);
        assert!(said.contains(cause) && said.contains("entra.certificate_file") && !said.contains("MII"), "{said}");
    }
    assert!(error(&[("CREDENTIAL", "certificate")]).contains("certificate_file"));
    assert!(error(&[("CERTIFICATE_FILE", "bot.pem")]).contains("this is for credential = \"certificate\""));
    assert!(error(&[("CREDENTIAL", "workload_identity")]).contains("AZURE_FEDERATED_TOKEN_FILE"));
}

#[tokio::test]
async fn a_workload_identity_reads_its_file_each_time() {
    let (mut chat, file) = (Sandbox::start().await, tempfile::NamedTempFile::new().unwrap());
    let tenant = chat.tenant.clone();
    let mount = |subject: &str| std::fs::write(&file, tenant.workload_token(subject).unwrap() + "\n").unwrap();
    tenant.trust_subject("pimento");
    let path = file.path().to_str().unwrap();
    let heard = chat.set(&[("entra.credential", "workload_identity"), ("entra.federated_token_file", path)]).await;
    heard.only_told("#security", "token file");
    mount("another");
    chat.says("engineer", "/roles").await.told("engineer", "AADSTS700213");
    mount("pimento");
    chat.wait("5m").await.only_told("#security", "works again");
    chat.wait("3h").await.only_told("#security", "AADSTS700024");
    mount("pimento");
    grants_after_a_sign_in(&mut chat).await;
}

#[tokio::test]
async fn a_managed_identity_signs_people_in_as_a_federated_credential() {
    let mut chat = Sandbox::start().await;
    let url = format!("{}/metadata/identity/oauth2/token", chat.tenant.url());
    let identity = |id| {
        [
            ("entra.managed_identity_url", url.as_str()),
            ("entra.credential", "managed_identity"),
            ("entra.managed_identity_client_id", id),
        ]
    };
    chat.set(&identity(crate::fakes::teams::APP_ID)).await.only_told("#security", "refused me a managed identity");
    chat.set(&identity(MANAGED_IDENTITY_ID)).await.only_told("#security", "works again");
    chat.says("engineer", ACTIVATE).await.heard_by(&[("#ops", 1)]);
    assert!(chat.holds("engineer", "AttrAdmin"));
    chat.says("engineer", "/activate role:UserAdmin for:1h reason:outage").await.heard_by(&[("engineer", 1)]);
    chat.signs_in("engineer").await;
    assert!(!chat.holds("engineer", "UserAdmin"));
    chat.tenant.trust_subject(MANAGED_IDENTITY_ID);
    // Past the first token's end, which the host gives only as a time.
    chat.wait("2h").await.heard_by(&[("#ops", 1), ("engineer", 2)]);
    grants_after_a_sign_in(&mut chat).await;
}

#[tokio::test]
async fn a_failing_metadata_service_is_not_asked_again_at_once() {
    let tenant = Tenant::start(Clock::system()).await.unwrap();
    let environment = Environment::from([
        ("PIMENTO_ENTRA__CREDENTIAL".into(), "managed_identity".into()),
        ("PIMENTO_ENTRA__MANAGED_IDENTITY_URL".into(), format!("{}/metadata/identity/oauth2/token", tenant.url())),
    ]);
    let config = demo_settings(&tenant, environment).unwrap();
    let graph = Graph::new(&config.entra, http_client().unwrap(), Clock::system());
    for status in [404, 410, 429, 500] {
        tenant.inject(Calls::PathContains("/metadata/".into()), 1, Fault::Status(status));
        let error = graph.role_names().await.unwrap_err();
        assert!(error.retry_after.is_some_and(|wait| wait.as_seconds() >= 1), "{status}: {error:?}");
    }
    graph.role_names().await.unwrap();
}

#[tokio::test]
async fn a_renewal_that_fails_is_not_tried_again_at_every_call() {
    let clock = ManualClock::starting_at(noon());
    let tenant = Tenant::start(clock.clock()).await.unwrap();
    let config = demo_settings(&tenant, Environment::new()).unwrap();
    let graph = Graph::new(&config.entra, http_client().unwrap(), clock.clock());
    let tokens_asked_by = async |time| {
        clock.advance_to(noon_plus(time));
        for _ in 0..3 {
            graph.role_names().await.unwrap();
        }
        tenant.calls().iter().filter(|call| call.path_and_query.ends_with("/token")).count()
    };
    assert_eq!(tokens_asked_by("0m").await, 1);
    tenant.inject(Calls::Token, 1, Fault::Throttle { retry_after: Some(120) });
    tenant.inject(Calls::Token, 1, Fault::Status(503));
    for (time, asked) in [("50m", 2), ("51m", 2), ("52m", 3), ("53m", 4), ("70m", 4)] {
        assert_eq!(tokens_asked_by(time).await, asked, "after {time}");
    }
}

#[tokio::test]
async fn app_service_is_asked_directly_whatever_the_proxy() {
    let tenant = Tenant::start(Clock::system()).await.unwrap();
    let proxy = Tenant::start(Clock::system()).await.unwrap();
    let mut service = Service::new(&tenant)
        .toml(&format!("[roles.AttrAdmin]\nid = '{}'", tenant.id_of("AttrAdmin").unwrap()))
        .env("PIMENTO_ENTRA__CLIENT_SECRET", "")
        .env("IDENTITY_ENDPOINT", &format!("{}/msi/token", tenant.url()))
        .env("IDENTITY_HEADER", IDENTITY_HEADER)
        .env("PIMENTO_ENTRA__CREDENTIAL", "managed_identity")
        .env("HTTP_PROXY", &proxy.url());
    service.start();
    let asked = |tenant: &Tenant| tenant.calls().iter().any(|call| call.path_and_query.starts_with("/msi/token"));
    service.url().await;
    eventually("a request for a token", async || asked(&tenant) || asked(&proxy)).await;
    assert!(service.terminate().await.success());
    assert!(asked(&tenant) && !asked(&proxy));
    assert!(!service.log().contains("no token") && !service.log().contains(IDENTITY_HEADER));
}

#[tokio::test]
async fn teams_takes_each_kind_of_credential() {
    let (pair, file) = (Pair::lasting(90), tempfile::NamedTempFile::new().unwrap());
    for kind in ["certificate", "workload_identity", "managed_identity"] {
        let (mut chat, fake) = Sandbox::with_teams().await;
        chat.tenant.trust_certificate(&pair.public()).unwrap();
        chat.tenant.trust_subject("bot");
        std::fs::write(&file, chat.tenant.workload_token("bot").unwrap()).unwrap();
        let (key, value) = match kind {
            "certificate" => ("teams.certificate", pair.pem()),
            "workload_identity" => ("teams.federated_token_file", file.path().display().to_string()),
            _ => ("teams.managed_identity_url", fake.service_url().replace("emea/", "identity")),
        };
        chat.set(&[("teams.client_secret", ""), (key, &value), ("teams.credential", kind)]).await.nothing();
        chat.says("engineer", ACTIVATE).await.posted("AttrAdmin");
    }
}

#[tokio::test]
async fn a_refusal_is_told_once_across_restarts_and_an_outage_not_at_all() {
    let mut chat = Sandbox::start().await;
    chat.tenant.inject(Calls::Token, 1000, Fault::Status(503));
    chat.restart().await.nothing();
    chat.tenant.clear_faults();
    chat.wait("5m").await.nothing();

    chat.tenant.edit_quirks(|quirks| quirks.secret_expired = true);
    chat.wait("50m").await.only_told("#security", STOPPED).told("#security", "has expired");
    chat.says("engineer", ACTIVATE).await.heard_by(&[("#ops", 1)]);
    assert!(chat.holds("engineer", "AttrAdmin"), "the warning comes while the last token still serves");
    chat.wait("10m").await.never_said("credential");
    chat.restart().await.never_said("credential");
    chat.tenant.inject(Calls::Token, 1000, Fault::Status(503));
    chat.restart().await.never_said("credential");

    chat.tenant.clear_faults();
    chat.tenant.edit_quirks(|quirks| quirks.secret_expired = false);
    chat.wait("10m").await.told("#security", "My Entra credential works again");
    chat.restart().await.never_said("credential");
    let mut events = chat.audited_events().await;
    events.retain(|event| event.starts_with("credential"));
    assert_eq!(events, ["credential_refused", "credential_restored"]);
}

#[tokio::test]
async fn teams_hears_of_its_own_credential_only_once_that_works_again() {
    let (mut chat, _fake) = Sandbox::with_teams().await;
    chat.says("engineer", "/help").await.heard_by(&[("engineer", 1)]);
    let before = chat.audit().await.len();
    chat.set(&[("teams.client_secret", "wrong")]).await.nothing();
    chat.wait("48h").await.nothing();
    let heard = chat.set(&[("teams.client_secret", crate::fakes::teams::APP_SECRET)]).await;
    heard.told("#security", "My Teams credential works again").never_said("stopped working");
    let mut events = chat.audited_events().await.split_off(before);
    events.retain(|event| event.starts_with("credential") || event == "undeliverable");
    assert_eq!(events, ["credential_refused", "credential_restored"]);
}
