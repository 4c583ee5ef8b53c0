use serde_json::json;

use crate::sandbox::{Sandbox, noon_plus, on_every_platform};

const TAKE: &str = "/activate role:AttrAdmin ticket:T-1";

on_every_platform!(
    a_scope_is_narrowed_and_never_widened,
    a_tenant_wide_role_does_not_reach_a_restricted_unit,
    a_unit_that_cannot_be_read_is_not_narrowed_to,
    with_several_scopes_it_asks_which,
    a_group_lives_by_the_same_rules,
    owning_a_group_is_apart_from_being_in_it,
    listings_and_the_watcher_name_a_unit
);

fn unit(chat: &Sandbox, name: &str) -> String {
    format!("/administrativeUnits/{}", chat.tenant.id_of(name).unwrap())
}

async fn a_scope_is_narrowed_and_never_widened(mut chat: Sandbox) {
    let (europe, asia) = (unit(&chat, "Europe"), unit(&chat, "Asia"));
    chat.tenant.make_eligible("outsider", "AttrAdmin", &europe, None).unwrap();
    chat.tenant.make_eligible("lead", "AttrAdmin", "app:/Payroll", None).unwrap();
    for wider in ["/", "tenant", "Asia", "app:x"] {
        chat.says("outsider", &format!("{TAKE} scope:{wider}")).await.only_told("outsider", "only with `scope:Europe`");
    }
    for path in [format!("{europe}/x"), format!("{europe}/../.."), "/users/x".into(), "/administrativeUnits".into()] {
        for account in ["outsider", "engineer"] {
            chat.says(account, &format!("{TAKE} scope:{path}")).await.only_told(account, "isn't a scope");
        }
    }
    chat.says("outsider", &format!("{TAKE} scope:Mars' or 1 eq 1"))
        .await
        .only_told("outsider", "no administrative unit");
    chat.assert_nothing_sent();
    chat.says("outsider", TAKE).await.posted("has AttrAdmin in Europe until");
    chat.says("engineer", &format!("{TAKE} scope:{}", chat.tenant.id_of("Asia").unwrap().to_uppercase()))
        .await
        .posted("in Asia");
    chat.says("lead", TAKE).await.heard_by(&[("#ops", 1)]);
    let scopes: Vec<_> = chat.sent().iter().map(|body| json!([body["directoryScopeId"], body["appScopeId"]])).collect();
    assert_eq!(scopes, [json!([europe, null]), json!([asia, null]), json!([null, "/Payroll"])]);
}

async fn a_tenant_wide_role_does_not_reach_a_restricted_unit(mut chat: Sandbox) {
    let (id, path) = (chat.tenant.id_of("Executives").unwrap(), unit(&chat, "Executives"));
    let bare = id.replace('-', "");
    for spelling in
        ["executives", &id, &path, &path.to_uppercase(), &format!("{path}/"), &format!("/{id}"), &format!("/{bare}")]
    {
        chat.says("engineer", &format!("{TAKE} scope:{spelling}"))
            .await
            .only_told("engineer", "Executives is a restricted unit");
    }
    // The list of units is some minutes old by now.
    let newer = chat.tenant.add_unit("Board", true);
    chat.says("engineer", &format!("{TAKE} scope:/{newer}")).await.only_told("engineer", "Board is a restricted unit");
    let unknown = format!("{TAKE} scope:{}", chat.tenant.id_of("lead").unwrap());
    chat.says("engineer", &unknown).await.only_told("engineer", "no such administrative unit");
    chat.assert_nothing_sent();

    // `admin` holds the role tenant-wide.
    chat.says("admin", &format!("{TAKE} scope:Europe")).await.only_told("admin", "already have");
    chat.tenant.make_eligible("admin", "AttrAdmin", &path, None).unwrap();
    chat.says("admin", &format!("{TAKE} scope:Executives")).await.posted("admin has AttrAdmin in Executives");
    chat.wait("61m")
        .await
        .posted("it expired")
        .never_said("still hold")
        .told("admin", "Your AttrAdmin in Executives ends");
}

async fn a_unit_that_cannot_be_read_is_not_narrowed_to(mut chat: Sandbox) {
    let europe = unit(&chat, "Europe");
    chat.tenant.edit_quirks(|quirks| quirks.missing_permissions = vec!["AdministrativeUnit.Read.All".into()]);
    chat.says("engineer", &format!("{TAKE} scope:{europe}")).await.only_told("engineer", "AdministrativeUnit.Read.All");
    chat.assert_nothing_sent();
    chat.tenant.make_eligible("engineer", "AttrAdmin", &europe, None).unwrap();
    chat.says("engineer", &format!("{TAKE} scope:{europe}")).await.posted("engineer has AttrAdmin in");
}

async fn with_several_scopes_it_asks_which(mut chat: Sandbox) {
    for name in ["Europe", "Asia"] {
        chat.tenant.make_eligible("outsider", "AttrAdmin", &unit(&chat, name), None).unwrap();
    }
    chat.says("outsider", TAKE).await.only_told("outsider", "Which one?").told("outsider", "`scope:Asia`");
    chat.says("outsider", &format!("{TAKE} scope:europe")).await.heard_by(&[("#ops", 1)]);
    chat.says("outsider", &format!("{TAKE} scope:{}", unit(&chat, "Asia"))).await.heard_by(&[("#ops", 1)]);
    chat.down_for("6m").await;
    chat.says("outsider", "/deactivate role:AttrAdmin")
        .await
        .only_told("outsider", "`/deactivate role:AttrAdmin scope:Asia`");
    chat.says("outsider", "/deactivate role:AttrAdmin scope:Asia").await.posted("AttrAdmin in Asia ended");
    let left: Vec<_> = chat
        .tenant
        .assignments()
        .into_iter()
        .filter(|held| held.account == "outsider")
        .map(|held| held.scope)
        .collect();
    assert_eq!(left, [unit(&chat, "Europe")]);
}

async fn a_group_lives_by_the_same_rules(mut chat: Sandbox) {
    chat.says("engineer", "/activate role:ProdDb for:5h scope:Asia")
        .await
        .told("engineer", "at most 4h")
        .told("engineer", "no scope");
    chat.says("outsider", "/activate role:ProdDb reason:x").await.only_told("outsider", "aren't eligible");
    chat.tenant
        .edit_policy("ProdDb", |policy| (policy.approval, policy.approvers) = (true, vec!["lead".into()]))
        .unwrap();
    chat.restart().await;
    chat.says("engineer", "/activate role:ProdDb reason:migration").await.posted("1 approval from @lead");
    chat.approves("lead")
        .await
        .posted("engineer has ProdDb")
        .posted("approved: you have ProdDb")
        .told("lead", "You approved request");
    let write = chat.tenant.writes().remove(0);
    assert_eq!(write.path, "/v1.0/identityGovernance/privilegedAccess/group/assignmentScheduleRequests");
    assert_eq!(
        json!([write.body["groupId"], write.body["accessId"]]),
        json!([chat.tenant.id_of("prod-db").unwrap(), "member"])
    );
    chat.wait("5m").await;
    chat.says("lead", "/who role:ProdDb").await.only_told("lead", "ProdDb: engineer until");
    chat.clicks("engineer", "Deactivate").await.posted("it was deactivated");
    assert!(!chat.holds("engineer", "ProdDb"));
}

async fn owning_a_group_is_apart_from_being_in_it(mut chat: Sandbox) {
    let group = chat.tenant.id_of("prod-db").unwrap();
    chat.set(&[("roles.owners.group", &group), ("roles.owners.access", "Owner")]).await;
    chat.says("engineer", "/activate owners reason:x").await.only_told("engineer", "aren't eligible");
    chat.tenant.make_eligible("engineer", "ProdDbOwner", "/", None).unwrap();
    chat.says("engineer", "/activate ProdDb reason:x").await.heard_by(&[("#ops", 1)]);
    for (other_owner, ends) in [("lead", Some(noon_plus("30d"))), ("helpdesk", None)] {
        chat.tenant.assign(other_owner, "ProdDbOwner", "/", ends).unwrap();
        chat.says("engineer", "/activate owners reason:x")
            .await
            .only_told("engineer", "never removes a group's last owner");
    }
    chat.says("admin", "/admin assign user:outsider@contoso.example role:owners for:1h reason:x")
        .await
        .only_told("admin", "last owner");
    chat.tenant.assign("lead", "ProdDbOwner", "/", None).unwrap();
    chat.says("engineer", "/activate owners reason:x").await.heard_by(&[("#ops", 1)]);
    assert!(chat.holds("engineer", "ProdDb") && chat.holds("engineer", "ProdDbOwner"));
}

async fn listings_and_the_watcher_name_a_unit(mut chat: Sandbox) {
    super::watcher::watch(&mut chat).await;
    chat.tenant.assign("outsider", "UserAdmin", &unit(&chat, "Europe"), None).unwrap();
    chat.wait("2m").await.told("#security", "outsider has UserAdmin in Europe permanently");
    chat.says("lead", "/who").await.only_told("lead", "UserAdmin: outsider in Europe permanently");
    chat.says("outsider", "/status").await.only_told("outsider", "You have UserAdmin in Europe permanently");
}
