//! The roles that callers have, and the token of each.

use serde::{Deserialize, Serialize};

/// Whom a token is for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    /// Both a client and a worker.
    Owner,
    Client,
    Worker,
    /// Only reads the status page and the metrics.
    Monitor,
}

impl Role {
    pub const ALL: [Self; 4] = [Self::Owner, Self::Client, Self::Worker, Self::Monitor];

    /// The file that holds its token.
    pub fn file_name(self) -> &'static str {
        match self {
            Self::Owner => pleach_proto::access::FILE_NAME,
            Self::Client => "client.toml",
            Self::Worker => "worker.toml",
            Self::Monitor => "monitor.token",
        }
    }
}

pub fn random_token() -> String {
    format!("{:032x}{:032x}", rand::random::<u128>(), rand::random::<u128>())
}

/// A file from before there were roles has only the owner's.
#[derive(Clone, PartialEq, Deserialize, Serialize)]
pub struct Tokens {
    token: String,
    #[serde(default = "random_token")]
    client_token: String,
    #[serde(default = "random_token")]
    worker_token: String,
    #[serde(default = "random_token")]
    monitor_token: String,
}

impl Tokens {
    pub fn with_owner(token: String) -> Self {
        Self { token, client_token: random_token(), worker_token: random_token(), monitor_token: random_token() }
    }

    pub fn of(&self, role: Role) -> &str {
        match role {
            Role::Owner => &self.token,
            Role::Client => &self.client_token,
            Role::Worker => &self.worker_token,
            Role::Monitor => &self.monitor_token,
        }
    }

    pub fn replace(&mut self, role: Role) {
        *match role {
            Role::Owner => &mut self.token,
            Role::Client => &mut self.client_token,
            Role::Worker => &mut self.worker_token,
            Role::Monitor => &mut self.monitor_token,
        } = random_token();
    }
}
