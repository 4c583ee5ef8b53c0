//! Text, forms and installations as Teams delivers them.

use pimento::internal::{
    Chat,
    access::{Channel, Platform},
};
use serde_json::{Value, json};

use super::{GRANTED, personal, targeted, with};
use crate::{
    conversations::ACTIVATE,
    fakes::teams::{APP_ID, channel_id, member_id},
    sandbox::Sandbox,
};

fn mention(id: &str, name: &str) -> Value {
    json!({ "type": "mention", "text": format!("<at>{name}</at>"), "mentioned": { "id": id, "name": name } })
}

#[tokio::test]
async fn a_command_reads_the_same_however_teams_delivers_it() {
    let bot = |name| mention(&format!("28:{APP_ID}"), name);
    let command = "activate role:AttrAdmin for:5h ticket:T-1 reason:a <b> & c";
    let encoded = "/activate&nbsp;role:AttrAdmin for:5h ticket:T-1 reason:&quot;a &lt;b&gt; &amp; c&quot;";
    for (text, entities) in [
        (command.to_owned(), vec![]),
        (format!("<at>PIM Bot</at> /{command}\r\n"), vec![bot("PIM Bot")]),
        (format!("<at>PIM</at>&nbsp;<at>Bot</at>{command}"), vec![bot("PIM"), bot("Bot")]),
        (format!("<quoted messageId=\"1700000000001\"/>\n<at>PIM Bot</at> {command}"), vec![bot("PIM Bot")]),
        (format!("{command}<quoted messageId=\"1\"/> <quoted messageId=\"2\" />"), vec![]),
        (format!("{command} <at>R&amp;D</at>"), vec![bot("R&D")]),
        (format!("<p><at id=\"0\">pimento</at> {encoded}</p>"), vec![bot("pimento")]),
        ("/Activate\u{a0}role:AttrAdmin\u{2003}for:5h\nticket:T-1 reason:“a <b> & c”".into(), vec![]),
    ] {
        let (mut chat, teams) = Sandbox::with_teams().await;
        let mut activity =
            with(&with(&teams.user("engineer").activity("message"), "text", &*text), "entities", entities);
        activity["recipient"]["isTargeted"] = (!text.contains("<at")).into();
        activity["from"]["aadObjectId"] = chat.tenant.id_of("engineer").unwrap().to_uppercase().into();
        chat.receives(&activity).await.posted("(5h)").posted("Ticket: T-1\nReason: a <b> & c\n");
    }
}

#[tokio::test]
async fn a_mention_reads_as_a_name_in_a_reason_and_its_id_can_be_resolved() {
    let (mut chat, teams) = Sandbox::with_teams().await;
    let (lead, admin) = (chat.tenant.id_of("lead").unwrap(), chat.tenant.id_of("admin").unwrap());
    let text = format!("{ACTIVATE} reason:<at>Same</at> <at>Name</at>, <at>Same</at> in <at>ops</at>");
    let entities = vec![
        mention(&member_id("lead"), "Same"),
        mention(&member_id("lead"), "Name"),
        with(&mention(&member_id("admin"), "Same"), "mentioned/aadObjectId", &*admin),
        mention(&channel_id("ops"), "ops"),
    ];
    let activity = with(&with(&teams.user("engineer").activity("message"), "text", text), "entities", entities);
    chat.receives(&activity).await.posted("Reason: Same Name, Same in ops\n");

    let (adapter, ops) = (chat.surface.adapter(), Channel::new(Platform::Teams, channel_id("ops")));
    let found = adapter.mentioned("29:1-lead", &ops).await.unwrap();
    assert_eq!((found.id, found.name), (lead, "lead".into()));
    assert_eq!(adapter.mentioned("29:1-nobody", &ops).await, None);
    teams.change(|world| world.external.insert("lead".into()));
    assert_eq!(adapter.mentioned("29:1-lead", &ops).await, None);
}

#[tokio::test]
async fn a_redelivery_does_nothing_twice_even_after_a_restart() {
    let (mut chat, teams) = Sandbox::with_teams().await;
    let activity = teams.user("engineer").message(ACTIVATE);
    futures::future::join_all((0..5).map(|_| teams.deliver(&activity))).await;
    chat.settle_with_adapter().await.posted(GRANTED);
    chat.restart().await;
    chat.receives(&activity).await.nothing();
    assert_eq!(chat.actions(), ["adminAssign"]);

    // Two conversations can use one id in the same millisecond.
    let elsewhere = with(&teams.user("oncall").in_personal_chat().message(ACTIVATE), "id", activity["id"].clone());
    chat.receives(&elsewhere).await.only_told("oncall", GRANTED);
    assert_eq!(teams.shown().pop().unwrap().place, personal("oncall"));
}

#[tokio::test]
async fn a_bare_activate_opens_a_private_form_with_the_eligible_roles() {
    let (mut chat, teams) = Sandbox::with_teams().await;
    chat.says("outsider", "activate").await.only_told("outsider", "aren't eligible");
    assert!(teams.shown()[0].inputs.is_empty());
    chat.says("newcomer", "activate").await.only_told("newcomer", "AttrAdmin");
    let form = teams.sees(&targeted("newcomer"), "AttrAdmin").await;
    assert_eq!(form.inputs[0]["choices"], json!([{ "title": "AttrAdmin", "value": "AttrAdmin" }]));

    let newcomer = teams.user("newcomer");
    let not_offered = json!({ "role": "UserAdmin", "reason": "x" });
    chat.receives(&newcomer.press(&form, "Activate", &not_offered)).await.only_told("newcomer", "aren't eligible");
    chat.assert_nothing_sent();
    let filled = json!({ "role": "AttrAdmin", "for": "2h", "ticket": "T-1", "reason": "", "system": "" });
    chat.receives(&newcomer.press(&form, "Activate", &filled)).await.posted("newcomer has AttrAdmin until 14:00");
}

#[tokio::test]
async fn a_buttons_data_proves_nothing() {
    let (mut chat, teams) = Sandbox::with_teams().await;
    chat.says("engineer", ACTIVATE).await.heard_by(&[("#ops", 1)]);
    let press = || teams.user("oncall").press(&teams.shown()[0], "Deactivate", &json!({}));
    let as_engineer = with(&press(), "value/action/data/aadObjectId", chat.tenant.id_of("engineer").unwrap());
    chat.receives(&as_engineer).await.only_told("oncall", "Only engineer");
    let submitted =
        with(&teams.user("oncall").activity("message"), "value", press()["value"]["action"]["data"].clone());
    chat.receives(&submitted).await.only_told("oncall", "Only engineer");
    chat.receives(&with(&press(), "value/action/data/click", 7)).await.only_told("oncall", "button");
    assert_eq!(chat.actions(), ["adminAssign"]);
}

#[tokio::test]
async fn an_installation_is_welcomed_once_and_a_channel_is_told_its_id() {
    let (mut chat, teams) = Sandbox::with_teams().await;
    let added = teams.user("admin").in_channel("grants").installation("add");
    chat.receives(&added).await.told("#grants", "Mention me with `/activate`");
    chat.receives(&added).await.nothing();
    chat.receives(&teams.user("admin").activity("conversationUpdate")).await.nothing();
    chat.says_in("grants", "admin", "channel").await.heard_by(&[("admin", 1)]);
    let id = "this channel is `teams:19:grants@thread.tacv2`";
    assert!(teams.shown().iter().all(|shown| shown.text.contains(id)));

    chat.set(&[("roles.AttrAdmin.channels", "['19:grants@thread.tacv2']")]).await;
    chat.says("engineer", ACTIVATE).await.heard_by(&[("engineer", 1)]);
    assert!(teams.shown().pop().unwrap().text.contains("#grants"));

    let in_chat = teams.user("lead").in_personal_chat();
    chat.receives(&in_chat.installation("add")).await.only_told("lead", "Send `/activate`").never_said("settings");
    chat.receives(&in_chat.installation("remove")).await.nothing();
}
