//! Private replies outlast a passing fault, for someone who takes no DMs.

use pimento::internal::sim;

use super::*;
use crate::fakes::{
    discord::{Call, Fault},
    proxy::Proxy,
};

const PRIVATE: Place = Place::Ephemeral(ENGINEER);

async fn with_dms_closed() -> Stage {
    let proxy = Proxy::bind().await;
    let mut stage = Stage::prepare(|service| service.env("PIMENTO_SERVER__PUBLIC_URL", &proxy.url())).await;
    let role = format!("[roles.UserAdmin]\nid = '{}'", stage.tenant.id_of("UserAdmin").unwrap());
    stage.service = stage.service.toml(&role);
    stage.discord.inject(Call::PostDm, usize::MAX, Fault::Error(403, 50007));
    stage.serve().await;
    proxy.lead_to(&stage.service).await;
    stage
}

/// The engine stores a request's sign-in link before it is sent, and sends the answer to `/help` directly.
#[tokio::test]
async fn a_stored_and_a_direct_reply_each_arrive_once() {
    let needs_mfa = [("role", "UserAdmin"), ("reason", "x")];
    for (command, options, words) in [("activate", &needs_mfa[..], "needs MFA"), ("help", &[], "/activate")] {
        for (times, fault) in [(1, Fault::Status(502)), (3, Fault::Status(502)), (1, Fault::RateLimit(0.5))] {
            let mut stage = with_dms_closed().await;
            stage.discord.inject(Call::EditOriginal, times, fault);
            let reply = stage.engineer.command(command, options).reply().await;
            assert!(reply.text.contains(words), "{reply:?}");
            assert_eq!(reply.buttons.iter().any(|(label, _)| label == "Sign in"), command == "activate");

            // A person's letters keep their order, so the outbox is done with the first when this one arrives.
            stage.engineer.command("activate", &[("role", "AttrAdmin"), ("for", "99h")]);
            stage.discord.sees(PRIVATE, "at most").await;
            stage.stop().await;
            assert_eq!(stage.discord.shown().iter().filter(|shown| shown.text == reply.text).count(), 1);
            assert!(!stage.service.log().contains("cannot be delivered"));
        }
    }
}

#[tokio::test]
async fn a_follow_up_is_sent_again() {
    let mut stage = with_dms_closed().await;
    let prompt = stage.engineer.command("activate", &[("role", "UserAdmin"), ("reason", "x")]).reply().await;
    stage.discord.inject(Call::FollowUp, 1, Fault::Status(502));
    // The wrong account signs in, so the person is sent another link.
    sim::sign_in(&prompt.buttons[0].1, "oncall", true).await.unwrap();
    assert_eq!(stage.discord.sees(PRIVATE, "oncall@contoso.example").await.buttons[0].0, "Sign in");
    stage.stop().await;
    assert_eq!(stage.discord.read(|world| world.statuses(Call::FollowUp)), [502, 200]);
}
