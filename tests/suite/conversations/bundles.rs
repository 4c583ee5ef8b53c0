use std::collections::HashSet;

use crate::sandbox::{Sandbox, on_every_platform};

on_every_platform!(
    a_refusal_that_fits_every_role_is_said_once,
    a_bundle_takes_one_command_one_sign_in_and_one_card,
    the_card_tells_the_truth_about_a_partial_result,
    a_member_that_entra_challenges_gets_a_link_of_its_own
);

async fn a_bundle_takes_one_command_one_sign_in_and_one_card(mut chat: Sandbox) {
    chat.tenant.edit_policy("ProdDb", |policy| policy.auth_context = Some("c3".into())).unwrap();
    let heard = chat.says("engineer", "/activate role:incident for:1h ticket:T-1").await;
    assert!(heard.told("engineer", "Sign in").final_card("#ops").contains("1 of 3 roles active"));
    drop(heard);
    chat.restart().await;
    chat.signs_in("engineer")
        .await
        .posted("3 of 3 roles active")
        .card_buttons(&["Deactivate", "Extend AttrAdmin", "Extend UserAdmin", "Extend ProdDb"])
        .posted("2 of 3 roles active");
    let cards: HashSet<_> = chat
        .surface
        .seen()
        .into_iter()
        .filter(|seen| seen.text.contains("bundle Incident"))
        .map(|seen| seen.address)
        .collect();
    assert_eq!(cards.len(), 1);
    chat.wait("5m").await;
    chat.clicks("engineer", "Deactivate")
        .await
        .posted("0 of 3 roles active")
        .card_buttons(&["Again"])
        .posted("2 of 3 roles active")
        .posted("1 of 3 roles active");
    assert_eq!(chat.actions(), [["adminAssign"; 3], ["adminRemove"; 3]].concat());
    chat.clicks("engineer", "Again")
        .await
        .posted("3 of 3 roles active")
        .posted("1 of 3 roles active")
        .posted("2 of 3 roles active");
}

async fn the_card_tells_the_truth_about_a_partial_result(mut chat: Sandbox) {
    chat.says("outsider", "/activate role:Incident ticket:T-1")
        .await
        .only_told("outsider", "aren't eligible for ProdDb")
        .told("outsider", "You aren't eligible for AttrAdmin")
        .told("outsider", "You aren't eligible for UserAdmin");
    let heard = chat.says("engineer", "/activate role:Incident for:6h ticket:T-1").await;
    heard.told("engineer", "UserAdmin allows at most 4h").told("engineer", "ProdDb allows at most 4h");
    let card = heard.final_card("#ops");
    for words in ["1 of 3 roles active", "has AttrAdmin", "UserAdmin was refused", "ProdDb was refused"] {
        assert!(card.contains(words), "{card}");
    }
    assert_eq!(chat.sent().len(), 1);
}

async fn a_member_that_entra_challenges_gets_a_link_of_its_own(mut chat: Sandbox) {
    chat.set(&[("bundles.Incident.roles", "['ExchangeAdmin', 'UserAdmin']")]).await;
    chat.says("engineer", "/activate Incident reason:x").await.heard_by(&[("engineer", 1)]);
    chat.tenant.edit_policy("ExchangeAdmin", |policy| policy.auth_context = Some("c9".into())).unwrap();
    let heard = chat.signs_in("engineer").await;
    heard.told("engineer", "Entra wants a stronger sign-in for ExchangeAdmin");
    assert!(heard.final_card("#ops").contains("1 of 2 roles active"));
    chat.signs_in("engineer").await.posted("2 of 2 roles active");
}

async fn a_refusal_that_fits_every_role_is_said_once(mut chat: Sandbox) {
    assert_eq!(
        chat.says("outsider", "/activate Incident ticket:T-1").await.heard_by(&[("outsider", 3)]).to("outsider").len(),
        3
    );
    chat.tenant.set_enabled("engineer", false).unwrap();
    let heard = chat.says("engineer", "/activate Incident ticket:T-1").await;
    heard.only_told("engineer", "is disabled");
}
