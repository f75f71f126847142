//! A TCP proxy on loopback, which stands for a slow link or a tunnel.

use std::io::{Read, Write};
use std::net::{Shutdown, TcpListener, TcpStream};
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, Mutex, Weak, mpsc};
use std::thread::{sleep, spawn};
use std::time::Duration;

use super::Sandbox;

pub const MEGABIT: f64 = 125_000.0;

pub struct Proxy {
    bytes_per_second: f64,
    /// A connection is closed once it has carried this much one way.
    most_bytes: usize,
    sockets: Mutex<Vec<TcpStream>>,
    accepted: AtomicUsize,
}

impl Sandbox {
    /// Writes an access file that leads through a new proxy.
    pub fn proxy(&self, file: &str, bytes_per_second: f64, most_bytes: usize) -> Arc<Proxy> {
        let (listener, target) = (TcpListener::bind("127.0.0.1:0").unwrap(), self.access("access.toml").address);
        self.write(file, &self.read("access.toml").replace(&target, &listener.local_addr().unwrap().to_string()));
        let proxy = Arc::new(Proxy { bytes_per_second, most_bytes, sockets: Mutex::default(), accepted: 0.into() });
        let serving = Arc::downgrade(&proxy);
        spawn(move || serve(&listener, &target, &serving));
        proxy
    }
}

fn serve(listener: &TcpListener, target: &str, proxy: &Weak<Proxy>) {
    for near in listener.incoming().flatten() {
        let (Some(proxy), Ok(far)) = (proxy.upgrade(), TcpStream::connect(target)) else { return };
        proxy.accepted.fetch_add(1, Ordering::Relaxed);
        proxy.carry(&near, &far);
        proxy.carry(&far, &near);
        proxy.sockets.lock().unwrap().extend([near, far]);
    }
}

impl Proxy {
    /// Takes all that comes at once and passes it on slowly, as a link with deep buffers does.
    fn carry(&self, from: &TcpStream, to: &TcpStream) {
        let (mut from, mut to) = (from.try_clone().unwrap(), to.try_clone().unwrap());
        let ((queue, packets), rate, mut left) = (mpsc::channel::<Vec<u8>>(), self.bytes_per_second, self.most_bytes);
        to.set_nodelay(true).unwrap();
        spawn(move || {
            let mut packet = [0; 8192];
            while let Ok(length @ 1..) = from.read(&mut packet) {
                _ = queue.send(packet[..length].to_vec());
            }
        });
        spawn(move || {
            for packet in packets {
                sleep(Duration::from_secs_f64(packet.len() as f64 / rate));
                left = left.saturating_sub(packet.len());
                if left == 0 || to.write_all(&packet).is_err() {
                    break;
                }
            }
            _ = to.shutdown(Shutdown::Both);
        });
    }

    /// Closes every connection.
    pub fn restart(&self) {
        self.sockets.lock().unwrap().drain(..).for_each(|socket| _ = socket.shutdown(Shutdown::Both));
    }

    pub fn connections(&self) -> usize {
        self.accepted.load(Ordering::Relaxed)
    }
}
