//! The one table of commands. The parser, `/help` and each platform's registration come from it.

#[derive(Debug, PartialEq, Eq)]
pub struct Spec {
    /// One word, or two for a subcommand.
    pub name: &'static str,
    pub summary: &'static str,
    /// Required options come first. The first may be typed without its name.
    pub options: &'static [OptionSpec],
    pub example: &'static str,
}

#[derive(Debug, PartialEq, Eq)]
pub struct OptionSpec {
    pub name: &'static str,
    pub summary: &'static str,
    pub kind: Kind,
    pub required: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    Role,
    Length,
    /// One word, unless it is quoted.
    Word,
    /// A few words.
    Name,
    /// Sentences, in which anything may stand.
    Prose,
}

const fn option(name: &'static str, kind: Kind, summary: &'static str) -> OptionSpec {
    OptionSpec { name, summary, kind, required: false }
}

const fn required(option: OptionSpec) -> OptionSpec {
    OptionSpec { required: true, ..option }
}

const ROLE: OptionSpec = option("role", Kind::Role, "The role");
const FOR: OptionSpec = option("for", Kind::Length, "How long, such as 30m, 2h or 1h30m");
const START: OptionSpec = option("start", Kind::Name, "A later start, such as 22:00, in 2h or tomorrow 9:00");
const UNTIL: OptionSpec = option("until", Kind::Name, "When it ends, in place of for");
const SCOPE: OptionSpec =
    option("scope", Kind::Name, "An administrative unit, an Azure subscription or subscription/group, or a path");
const TICKET: OptionSpec = option("ticket", Kind::Word, "The ticket's number");
const SYSTEM: OptionSpec = option("system", Kind::Name, "The system that the ticket is in");
const REQUEST: OptionSpec = option("request", Kind::Word, "The request's id, from its card");
const REASON: OptionSpec = option("reason", Kind::Prose, "Why");

const USER: OptionSpec =
    required(option("user", Kind::Word, "A mention, a sign-in name, or the object id of a user or group"));
const PERMANENT: OptionSpec = option("permanent", Kind::Word, "true for no end");
const APP_SCOPE: OptionSpec = option("app_scope", Kind::Word, "An app scope's id, in place of scope");
const NEW_ASSIGNMENT: &[OptionSpec] =
    &[USER, required(ROLE), required(REASON), FOR, UNTIL, PERMANENT, START, SCOPE, APP_SCOPE, TICKET, SYSTEM];
const CHANGED_ASSIGNMENT: &[OptionSpec] =
    &[USER, required(ROLE), required(REASON), FOR, UNTIL, PERMANENT, SCOPE, APP_SCOPE, TICKET, SYSTEM];

pub const ACTIVATE: Spec = Spec {
    name: "activate",
    summary: "Take a role for a limited time",
    options: &[required(ROLE), FOR, TICKET, SYSTEM, REASON, START, UNTIL, SCOPE],
    example: "/activate role:AttrAdmin for:5h ticket:CONTOSO-67890",
};

pub const EXTEND: Spec = Spec {
    name: "extend",
    summary: "Keep a role for longer",
    options: &[ROLE, FOR, TICKET, SYSTEM, REASON, SCOPE],
    example: "/extend role:AttrAdmin for:2h",
};

pub const APPROVE: Spec = Spec {
    name: "approve",
    summary: "Approve someone's request",
    options: &[REQUEST, REASON, option("for", Kind::Length, "A shorter time than was asked for")],
    example: "/approve K7F2QX reason:agreed in the incident call",
};

pub const HELP: Spec = Spec {
    name: "help",
    summary: "List the commands, or explain one",
    options: &[option("command", Kind::Name, "The command to explain, or a group of commands")],
    example: "/help activate",
};

/// Understood, but not listed: it stands for `/deactivate` or for the Revoke button, depending on whose grant is meant.
pub(super) const REVOKE: Spec =
    Spec { name: "revoke", summary: "End a grant", options: &[ROLE, SCOPE], example: "/revoke K7F2QX" };

pub const COMMANDS: &[Spec] = &[
    ACTIVATE,
    Spec {
        name: "emergency",
        summary: "Take a role now, without approval. It is announced and reviewed",
        options: &[required(ROLE), required(REASON), FOR, TICKET, SCOPE],
        example: "/emergency role:GlobalAdmin reason:sign-in is down",
    },
    EXTEND,
    Spec {
        name: "deactivate",
        summary: "Give a role back early",
        options: &[ROLE, SCOPE],
        example: "/deactivate role:AttrAdmin",
    },
    Spec { name: "status", summary: "Show your roles and requests", options: &[], example: "/status" },
    Spec {
        name: "roles",
        summary: "Show what you can take, for how long, and what each needs",
        options: &[option("page", Kind::Word, "Which page")],
        example: "/roles",
    },
    Spec { name: "who", summary: "Show who holds what now", options: &[ROLE], example: "/who" },
    Spec {
        name: "cancel",
        summary: "Withdraw a request that hasn't started",
        options: &[REQUEST, ROLE],
        example: "/cancel K7F2QX",
    },
    APPROVE,
    Spec {
        name: "deny",
        summary: "Deny someone's request",
        options: &[REQUEST, REASON],
        example: "/deny K7F2QX reason:use the runbook",
    },
    Spec {
        name: "pending",
        summary: "Show what is waiting for you",
        options: &[option("page", Kind::Word, "Which page; 1 has the oldest")],
        example: "/pending",
    },
    Spec {
        name: "review",
        summary: "Close the review of someone's emergency",
        options: &[
            REQUEST,
            option("verdict", Kind::Name, "justified or unjustified"),
            option("note", Kind::Prose, "What you found"),
        ],
        example: "/review K7F2QX verdict:justified note:matches the incident",
    },
    Spec {
        name: "lift",
        summary: "Let someone use emergencies again, after one was revoked",
        options: &[required(REQUEST), REASON],
        example: "/lift K7F2QX reason:revoked by mistake",
    },
    Spec { name: "oncall", summary: "Show who is on call", options: &[], example: "/oncall" },
    Spec {
        name: "history",
        summary: "Show your past requests",
        options: &[option("page", Kind::Word, "Which page; 1 is the newest")],
        example: "/history page:2",
    },
    Spec {
        name: "activity",
        summary: "Show what was done while a role was held",
        options: &[REQUEST, option("page", Kind::Word, "Which page; 1 has the earliest")],
        example: "/activity K7F2QX",
    },
    Spec {
        name: "explain",
        summary: "Show which of a role's rules you meet, and request nothing",
        options: ACTIVATE.options,
        example: "/explain role:AttrAdmin",
    },
    Spec {
        name: "timezone",
        summary: "Show or set the zone in which I read your times",
        options: &[option("zone", Kind::Name, "Such as Europe/Berlin, or auto")],
        example: "/timezone Europe/Berlin",
    },
    Spec {
        name: "link",
        summary: "Link this chat account to your Entra account",
        options: &[option("code", Kind::Name, "The code from the sign-in page")],
        example: "/link",
    },
    Spec { name: "unlink", summary: "End this chat account's link", options: &[], example: "/unlink" },
    Spec { name: "whoami", summary: "Show your Entra account", options: &[], example: "/whoami" },
    Spec { name: "channel", summary: "Show this channel's id, for the settings", options: &[], example: "/channel" },
    HELP,
    Spec {
        name: "renew",
        summary: "Ask Entra's administrators to renew an assignment that has expired",
        options: &[required(ROLE), FOR, TICKET, SYSTEM, REASON, SCOPE],
        example: "/renew role:GroupsAdmin for:30d reason:the project goes on",
    },
    Spec {
        name: "admin assign",
        summary: "Give someone a role",
        options: NEW_ASSIGNMENT,
        example: "/admin assign user:engineer@contoso.example role:GroupsAdmin for:7d reason:migration",
    },
    Spec {
        name: "admin update",
        summary: "Replace the end of someone's assignment",
        options: CHANGED_ASSIGNMENT,
        example: "/admin update user:engineer@contoso.example role:GroupsAdmin for:1d reason:nearly done",
    },
    Spec {
        name: "admin extend",
        summary: "Give someone's assignment a later end, counted from now",
        options: CHANGED_ASSIGNMENT,
        example: "/admin extend user:engineer@contoso.example role:GroupsAdmin for:14d reason:delayed",
    },
    Spec {
        name: "admin renew",
        summary: "Renew someone's expired assignment",
        options: NEW_ASSIGNMENT,
        example: "/admin renew user:engineer@contoso.example role:GroupsAdmin for:7d reason:second phase",
    },
    Spec {
        name: "admin remove",
        summary: "Remove someone's assignment",
        options: &[USER, required(ROLE), required(REASON), SCOPE, APP_SCOPE, TICKET, SYSTEM],
        example: "/admin remove user:engineer@contoso.example role:GroupsAdmin reason:done",
    },
    Spec {
        name: "admin pause",
        summary: "Stop every new grant",
        options: &[REASON],
        example: "/admin pause reason:suspected breach",
    },
    Spec { name: "admin resume", summary: "Allow grants again", options: &[], example: "/admin resume" },
    Spec {
        name: "admin unlink",
        summary: "Cut off someone's chat accounts",
        options: &[USER],
        example: "/admin unlink user:engineer@contoso.example",
    },
];

impl Spec {
    pub fn named(name: &str) -> Option<&'static Self> {
        COMMANDS.iter().find(|spec| spec.name.eq_ignore_ascii_case(name))
    }

    pub fn option(&self, name: &str) -> Option<&'static OptionSpec> {
        self.options.iter().find(|option| option.name.eq_ignore_ascii_case(name))
    }
}

impl OptionSpec {
    /// Whether the engine has values to suggest while it is typed.
    pub fn is_suggested(&self) -> bool {
        matches!(self.kind, Kind::Role | Kind::Length) || ["request", "scope", "verdict"].contains(&self.name)
    }
}
