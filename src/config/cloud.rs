//! Microsoft's four clouds. A token from one is no good in another.

use super::values::one_of;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Cloud {
    #[default]
    Global,
    UsGov,
    UsDod,
    China,
}

one_of!(Cloud: Global = "global", UsGov = "us-gov", UsDod = "us-dod", China = "china");

impl Cloud {
    pub fn login(self) -> &'static str {
        match self {
            Self::Global => "https://login.microsoftonline.com",
            Self::UsGov | Self::UsDod => "https://login.microsoftonline.us",
            Self::China => "https://login.partner.microsoftonline.cn",
        }
    }

    pub fn resource_manager(self) -> &'static str {
        match self {
            Self::Global => "https://management.azure.com",
            Self::UsGov | Self::UsDod => "https://management.usgovcloudapi.net",
            Self::China => "https://management.chinacloudapi.cn",
        }
    }

    /// The resource of a token for Azure Database for PostgreSQL.
    pub fn postgres(self) -> &'static str {
        match self {
            Self::Global => "https://ossrdbms-aad.database.windows.net",
            Self::UsGov | Self::UsDod => "https://ossrdbms-aad.database.usgovcloudapi.net",
            Self::China => "https://ossrdbms-aad.database.chinacloudapi.cn",
        }
    }

    /// The audience of a token for Azure Monitor's Logs Ingestion API.
    pub fn monitor(self) -> &'static str {
        match self {
            Self::Global => "https://monitor.azure.com",
            Self::UsGov | Self::UsDod => "https://monitor.azure.us",
            Self::China => "https://monitor.azure.cn",
        }
    }

    /// How the name of each host of that API ends.
    pub fn ingestion_suffix(self) -> &'static str {
        match self {
            Self::Global => ".ingest.monitor.azure.com",
            Self::UsGov | Self::UsDod => ".ingest.monitor.azure.us",
            Self::China => ".ingest.monitor.azure.cn",
        }
    }

    pub fn graph(self) -> &'static str {
        match self {
            Self::Global => "https://graph.microsoft.com",
            Self::UsGov => "https://graph.microsoft.us",
            Self::UsDod => "https://dod-graph.microsoft.us",
            Self::China => "https://microsoftgraph.chinacloudapi.cn",
        }
    }
}
