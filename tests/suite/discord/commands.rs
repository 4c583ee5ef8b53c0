//! Commands, buttons and suggestions on an ordinary day.

use futures::future::join_all;

use super::*;
use crate::fakes::discord::{Answer, Call, Fault};

#[tokio::test]
async fn the_main_command_is_granted_and_posted() {
    let mut stage = Stage::start().await;
    let receipt = activate(&stage.engineer).reply().await;
    let card = stage.discord.sees(HERE, GRANTED).await;
    stage.stop().await;

    stage.assert_one_grant_and_one_announcement();
    let write = &stage.tenant.writes()[0].body;
    assert_eq!(write["action"], "adminAssign");
    assert_eq!(write["scheduleInfo"]["expiration"]["duration"], "PT5H");
    assert_eq!(write["ticketInfo"]["ticketNumber"], "CONTOSO-67890");
    let held = stage.tenant.assignments().into_iter().find(|held| held.account == "engineer").unwrap();
    assert_eq!(card.markup, ["f", "R"].map(|style| format!("<t:{}:{style}>", held.ends.unwrap().timestamp())));
    assert!(card.text.contains("Ticket: CONTOSO-67890"), "{card:?}");
    assert_eq!(card.pings, [""; 0]);
    assert_eq!(receipt.place, Place::Ephemeral(ENGINEER));
}

#[tokio::test]
async fn every_command_that_is_on_is_registered_with_string_options() {
    let stage = Stage::start().await;
    let registered = stage.discord.read(|world| world.commands.clone());
    let config = stage.service.config();
    assert_eq!(registered.iter().any(|command| command["name"] == "admin"), config.admin.enabled);
    for spec in config.commands() {
        let mut level = &registered;
        for word in spec.name.split(' ') {
            level = level.iter().find(|node| node["name"] == word).unwrap()["options"].as_array().unwrap();
        }
        assert_eq!(level.len(), spec.options.len(), "{}", spec.name);
        for (sent, option) in level.iter().zip(spec.options) {
            assert_eq!((&sent["name"], &sent["type"]), (&option.name.into(), &3.into()));
            assert_eq!(sent["autocomplete"], option.is_suggested());
        }
    }
}

#[tokio::test]
async fn the_deactivate_button_works_for_its_owner_alone() {
    let mut stage = Stage::start().await;
    activate(&stage.engineer);
    let card = stage.discord.sees(HERE, GRANTED).await;

    let refusal = stage.oncall.click(&card, "Deactivate").reply().await;
    assert!(refusal.text.starts_with("Only "), "{refusal:?}");
    let reply = stage.engineer.click(&card, "Deactivate").reply().await;
    assert!(reply.text.starts_with("I'll deactivate AttrAdmin at <t:"), "{reply:?}");
    let edited = stage.discord.sees(HERE, "gives up AttrAdmin").await;
    assert_eq!((edited.id, edited.is_edit, edited.buttons.len()), (card.id, true, 0));
    stage.stop().await;
}

#[tokio::test]
async fn a_card_that_cannot_be_posted_reaches_a_dm_where_its_button_works() {
    let mut stage = Stage::start().await;
    stage.discord.inject(Call::Post, usize::MAX, Fault::Error(403, 50013));
    stage.discord.inject(Call::EditOriginal, usize::MAX, Fault::Error(401, 50027));
    activate(&stage.engineer);
    let card = stage.discord.sees(Place::Dm(ENGINEER), "I can't post in the channel").await;
    stage.discord.clear_faults();

    stage.engineer.click(&card, "Deactivate");
    stage.discord.sees(Place::Ephemeral(ENGINEER), "I'll deactivate AttrAdmin").await;
    stage.stop().await;
}

#[tokio::test]
async fn a_prompt_opens_a_modal_whose_answer_is_the_click() {
    let mut stage = Stage::start().await;
    activate(&stage.engineer);
    let card = stage.discord.sees(HERE, GRANTED).await;
    let prompt = stage.post_prompt(request_on(&card)).await;

    let Answer::Modal(modal) = stage.engineer.click(&prompt, "Explain").answered().await else { panic!("no modal") };
    assert_eq!(modal["title"], "Why?");
    let too_long = stage.engineer.submit(&prompt, &modal, &"x".repeat(4000)).reply().await;
    assert!(too_long.text.contains("characters"), "the note did not reach the parser: {too_long:?}");
    let reply = stage.engineer.submit(&prompt, &modal, "done").reply().await;
    assert!(reply.text.starts_with("I'll deactivate"), "{reply:?}");
    stage.stop().await;
}

#[tokio::test]
async fn a_mistake_is_private_and_sends_nothing() {
    let mut stage = Stage::start().await;
    let reply = stage.engineer.command("activate", &[("role", "AtrAdmin")]).reply().await;
    stage.stop().await;
    assert!(reply.text.contains("`/activate role:AttrAdmin`"), "{reply:?}");
    assert_eq!(stage.discord.shown().iter().map(|shown| shown.place).collect::<Vec<_>>(), [Place::Ephemeral(ENGINEER)]);
    assert!(stage.tenant.writes().is_empty());
}

#[tokio::test]
async fn a_thread_counts_as_its_channel_and_gets_the_card() {
    let (thread, elsewhere) = (CHANNEL + 1, CHANNEL + 2);
    let only_here = format!("['discord:{CHANNEL}']");
    let mut stage = Stage::prepare(|service| service.env("PIMENTO_ROLES__ATTRADMIN__CHANNELS", &only_here)).await;
    stage.serve().await;

    let refusal = activate(&stage.engineer.in_channel(elsewhere)).reply().await;
    assert_eq!(refusal.markup, [format!("<#{CHANNEL}>")]);
    activate(&stage.engineer.in_thread(thread, CHANNEL));
    stage.discord.sees(Place::Channel(thread), GRANTED).await;
    stage.stop().await;
    assert_eq!(stage.tenant.writes().len(), 1);
}

#[tokio::test]
async fn what_a_person_types_stays_text() {
    let typed = "@everyone <@&1> <@2> <t:1:R> **a** ||b|| `c` [d](https://e.example) https://f.example :g: \\";
    let mut stage = Stage::start().await;
    stage.engineer.command("activate", &[("role", "AttrAdmin"), ("ticket", "#1"), ("reason", typed)]);
    let card = stage.discord.sees(HERE, GRANTED).await;
    let refusal = stage.oncall.command("activate", &[("role", "AtrAdmin"), ("reason", typed)]).reply().await;
    stage.stop().await;

    assert!(card.text.contains(typed), "{card:?}");
    assert_eq!(card.markup.len(), 2, "only the end time is a tag: {card:?}");
    assert!(refusal.text.contains("@everyone") && refusal.markup.is_empty(), "{refusal:?}");
    assert!(stage.discord.shown().iter().all(|shown| shown.pings.is_empty()));
}

#[tokio::test]
async fn roles_and_lengths_are_suggested() {
    let mut stage = Stage::start().await;
    assert_eq!(stage.engineer.autocomplete("activate", "for", "5").choices().await, ["5h", "5m"]);
    assert_eq!(stage.engineer.autocomplete("activate", "role", "attr").choices().await, ["AttrAdmin"]);
    assert_eq!(stage.engineer.autocomplete("activate", "unknown", "").choices().await, [""; 0]);
    assert_eq!(stage.discord.user(7, "unlinked").autocomplete("activate", "role", "").choices().await, [""; 0]);

    // Every listed role is offered until Entra has answered.
    let mut offered = Vec::new();
    for _ in 0..1000 {
        offered = stage.engineer.autocomplete("activate", "role", "admin").choices().await;
        if offered.len() < 2 {
            break;
        }
    }
    assert_eq!(offered, ["AttrAdmin"]);

    assert_eq!(stage.engineer.autocomplete("review", "verdict", "unj").choices().await, ["unjustified"]);
    let europe = format!("/administrativeUnits/{}", stage.tenant.id_of("Europe").unwrap());
    for (role, scopes) in [("AttrAdmin", vec![europe]), ("GroupsAdmin", vec![])] {
        let sent = stage.engineer.autocomplete_after("activate", &[("role", role)], "scope", "eur");
        assert_eq!(sent.choices().await, scopes);
    }
    stage.stop().await;
}

#[tokio::test]
async fn five_hundred_people_at_once_each_get_their_own_reply() {
    let mut stage = Stage::start().await;
    let people = ENGINEER + 100..ENGINEER + 600;
    let sent: Vec<Sent> = people.clone().map(|id| stage.discord.user(id, "member").command("help", &[])).collect();
    let places: Vec<Place> = join_all(sent.iter().map(Sent::reply)).await.iter().map(|reply| reply.place).collect();
    assert_eq!(places, people.map(Place::Ephemeral).collect::<Vec<_>>());
    stage.stop().await;
}
