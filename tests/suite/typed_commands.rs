//! Commands as people type them, each with its right result, from `typed-commands.tsv`.

use pimento::internal::access::Length;

use crate::sandbox::Sandbox;

#[tokio::test]
async fn every_typed_command_gives_its_stated_result() {
    let refusals = [
        ("asks for a unit", "needs a unit"),
        ("cannot read the duration", "can't read the duration"),
        ("names the 5-minute minimum", "minimum is 5 minutes"),
        ("names the 8h maximum", "at most 8h"),
        ("too long, and no panic", "too long"),
        ("suggests AttrAdmin", "Did you mean AttrAdmin?"),
        ("lists the roles that fit, and picks none", "HelpdeskAdmin or UserAdmin?"),
        ("suggests for:", "Did you mean `for:`"),
        ("for: is given twice", "`for:` is given twice"),
        ("asks for a ticket", "needs a ticket"),
        ("names the open quote", "quote after `reason:` is never closed"),
        ("suggests /activate", "Did you mean `/activate`?"),
    ];
    let table = include_str!("typed-commands.tsv");
    let fields = regex::Regex::new(r"^grant (\d+)m(?: ticket=(\S+))?(?: system=(.+))?(?: reason=(.+))?$").unwrap();
    assert!(table.lines().count() > 40);
    for (typed, result) in table.lines().skip(1).map(|line| line.rsplit_once('\t').unwrap()) {
        let mut chat = Sandbox::start().await;
        let heard = chat.says("engineer", typed).await;
        let Some(grant) = fields.captures(result) else {
            let (_, words) = refusals.iter().find(|(stated, _)| result == format!("refuse: {stated}")).expect(result);
            heard.only_told("engineer", words);
            chat.assert_nothing_sent();
            continue;
        };
        heard.posted("engineer has AttrAdmin");
        let [body] = &chat.sent()[..] else { panic!("{typed}: {heard}") };
        assert_eq!(body["roleDefinitionId"], chat.tenant.id_of("AttrAdmin").unwrap(), "{typed}");
        let minutes = Length::minutes(grant[1].parse().unwrap());
        assert_eq!(body["scheduleInfo"]["expiration"]["duration"], minutes.to_iso8601(), "{typed}");
        assert!(grant.get(2).is_none_or(|ticket| body["ticketInfo"]["ticketNumber"] == ticket.as_str()), "{typed}");
        assert!(grant.get(3).is_none_or(|system| body["ticketInfo"]["ticketSystem"] == system.as_str()), "{typed}");
        let justification = body["justification"].as_str().unwrap();
        assert!(
            grant.get(4).is_none_or(|reason| justification.ends_with(&format!(": {}", reason.as_str()))),
            "{typed}"
        );
    }
}
