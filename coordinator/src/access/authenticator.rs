//! Checks the token of every call, and ends the calls whose token has been replaced.

use std::path::PathBuf;
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use pleach_proto::client::token_rotated;
use subtle::ConstantTimeEq;
use tokio::sync::watch;
use tonic::service::Interceptor;
use tonic::{Request, Status};

use super::identity::Identity;
use super::tokens::{Role, Tokens};

const REFRESH_INTERVAL: Duration = Duration::from_millis(500);
/// An unknown token may be one that is newer than the last refresh, so it causes another, at most this often.
const LEAST_REFRESH_INTERVAL: Duration = Duration::from_millis(2);

#[derive(Clone)]
pub struct Authenticator {
    tokens: watch::Sender<Tokens>,
    source: Option<Arc<Mutex<Source>>>,
}

/// The identity file, and how it last went to read it.
struct Source {
    file: PathBuf,
    read_at: Instant,
    is_unreadable: bool,
}

/// What an admitted call carries.
#[derive(Clone)]
pub struct Caller {
    pub role: Role,
    token: String,
    tokens: watch::Receiver<Tokens>,
}

impl Authenticator {
    pub fn for_owner(token: String) -> Self {
        Self { tokens: watch::Sender::new(Tokens::with_owner(token)), source: None }
    }

    /// One that follows the identity file, for as long as the runtime lives.
    pub fn following(tokens: Tokens, file: PathBuf) -> Self {
        let source = Source { file, read_at: Instant::now(), is_unreadable: false };
        let authenticator = Self { tokens: watch::Sender::new(tokens), source: Some(Arc::new(Mutex::new(source))) };
        let follower = authenticator.clone();
        tokio::spawn(async move {
            loop {
                tokio::time::sleep(REFRESH_INTERVAL).await;
                follower.refresh();
            }
        });
        authenticator
    }

    fn refresh(&self) {
        let source = self.source.as_ref().and_then(|source| source.lock().ok());
        let Some(mut source) = source.filter(|source| source.read_at.elapsed() >= LEAST_REFRESH_INTERVAL) else {
            return;
        };
        source.read_at = Instant::now();
        let identity = Identity::read(&source.file);
        let was_unreadable = std::mem::replace(&mut source.is_unreadable, identity.is_err());
        match identity {
            Ok(identity) if identity.tokens != *self.tokens.borrow() => {
                tracing::info!("tokens rotated");
                self.tokens.send_replace(identity.tokens);
            }
            Err(error) if !was_unreadable => tracing::warn!(cause = error.to_string(), "keeping the old tokens"),
            _ => {}
        }
    }

    fn recognise(&self, given: &[u8]) -> Option<Caller> {
        let tokens = self.tokens.borrow();
        let role = Role::ALL.into_iter().find(|&role| given.ct_eq(tokens.of(role).as_bytes()).into())?;
        Some(Caller { role, token: tokens.of(role).to_owned(), tokens: self.tokens.subscribe() })
    }

    pub fn admit(&self, given: &[u8]) -> Option<Caller> {
        self.recognise(given).or_else(|| {
            self.refresh();
            self.recognise(given)
        })
    }
}

impl Interceptor for Authenticator {
    fn call(&mut self, mut request: Request<()>) -> Result<Request<()>, Status> {
        let given = request.metadata().get("authorization").and_then(|value| value.as_bytes().strip_prefix(b"Bearer "));
        let caller = given.and_then(|given| self.admit(given));
        let caller = caller.ok_or_else(|| Status::unauthenticated("the coordinator does not accept this token"))?;
        request.extensions_mut().insert(caller);
        Ok(request)
    }
}

impl Caller {
    /// The caller, if its token is the owner's or that of `role`.
    pub fn of<T>(request: &Request<T>, role: Role) -> Result<Self, Status> {
        let caller = request.extensions().get::<Self>().filter(|caller| [role, Role::Owner].contains(&caller.role));
        let refusal = || Status::permission_denied(format!("this needs the token of {}", role.file_name()));
        caller.cloned().ok_or_else(refusal)
    }

    /// Runs `work` until it ends, or the token is replaced.
    pub async fn guard<T>(mut self, work: impl Future<Output = T>) -> Result<T, Status> {
        tokio::select! {
            done = work => Ok(done),
            Ok(_) = self.tokens.wait_for(|tokens| tokens.of(self.role) != self.token) => {
                Err(token_rotated())
            }
        }
    }
}
