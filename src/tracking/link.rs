//! Shares one UDP port among all the Soundwakes on a machine.
//!
//! Whoever binds the port owns it, and passes every datagram on to the others, who ask for that by
//! a greeting to the port itself. They keep trying to bind it, so one takes over when the owner
//! goes. A holder that does not answer is another program. These messages are OSC too, so that such
//! a program can ignore them, and count only if they come from this machine.

use std::io::{self, ErrorKind};
use std::net::{Ipv4Addr, Ipv6Addr, SocketAddr, SocketAddrV4};

use mio::net::UdpSocket;
use mio::{Interest, Registry, Token};
use rosc::{OscMessage, OscPacket, OscType};

use super::receiver::Status;
use super::{ADM_PORT, port};

/// The address and the type tags of every message of the link: its kind, a flag and some bytes.
const MARK: &[u8] = b"/soundwake/link\0,iib\0\0\0\0";
const GREETING_S: f64 = 0.25;
/// A guest or an owner that has been silent for this long is gone.
const GONE_S: f64 = 1.5;
/// A holder that has not answered after this long is not a Soundwake.
const ANSWER_S: f64 = 0.3;
const MOST_GUESTS: usize = 1024;
/// Where a controller that sends to [`ADM_PORT`] listens for answers.
const ADM_ANSWER_PORT: u16 = 4002;

/// The datagrams with which to answer one.
type Answers = Vec<Vec<u8>>;

#[derive(Clone, Copy, PartialEq)]
enum Kind {
    /// From a guest; the flag asks for the network.
    Greeting,
    Welcome,
    Farewell,
    /// A tracker's datagram; the flag tells that it came from another machine.
    Datagram,
    Setup,
}

fn encode(kind: Kind, flag: bool, bytes: &[u8]) -> Vec<u8> {
    let args = vec![OscType::Int(kind as i32), OscType::Int(flag.into()), OscType::Blob(bytes.to_vec())];
    rosc::encoder::encode(&OscPacket::Message(OscMessage { addr: "/soundwake/link".into(), args })).unwrap_or_default()
}

fn decode(datagram: &[u8]) -> Option<(Kind, bool, Vec<u8>)> {
    let (_, OscPacket::Message(message)) = rosc::decoder::decode_udp(datagram).ok()? else { return None };
    let [OscType::Int(kind), OscType::Int(flag), OscType::Blob(bytes)] = <[_; 3]>::try_from(message.args).ok()? else {
        return None;
    };
    let kinds = [Kind::Greeting, Kind::Welcome, Kind::Farewell, Kind::Datagram, Kind::Setup];
    Some((*kinds.get(usize::try_from(kind).ok()?)?, flag != 0, bytes))
}

/// What has come in.
pub(super) enum News<'a> {
    Datagram(&'a [u8]),
    Setup(&'a [u8]),
}

struct Guest {
    address: SocketAddr,
    wants_network: bool,
    heard_s: f64,
}

enum Role {
    Owner { is_on_network: bool, guests: Vec<Guest> },
    Guest { since_s: f64, welcomed_s: f64, refusal: Option<io::Error> },
}

pub(super) struct Link {
    port: u16,
    registry: Registry,
    /// The port, in IPv4 and if possible IPv6, or a guest's own socket.
    sockets: Vec<UdpSocket>,
    role: Role,
    pub wants_network: bool,
    next_greeting_s: f64,
}

fn listening_address(is_on_network: bool) -> Ipv4Addr {
    if is_on_network { Ipv4Addr::UNSPECIFIED } else { Ipv4Addr::LOCALHOST }
}

impl Link {
    pub fn new(port: u16, wants_network: bool, registry: Registry) -> Self {
        let role = Role::Guest { since_s: 0.0, welcomed_s: f64::MIN, refusal: None };
        let mut link = Self { port, registry, sockets: Vec::new(), role, wants_network, next_greeting_s: 0.0 };
        link.maintain(0.0);
        link
    }

    /// What stands in the way of listening, if anything does.
    pub fn trouble(&self, time_s: f64) -> Option<Status> {
        let Role::Guest { since_s, welcomed_s, refusal } = &self.role else { return None };
        if time_s - welcomed_s < GONE_S || time_s - since_s < ANSWER_S {
            return None;
        }
        Some(refusal.as_ref().map_or(Status::PortBusy, |refusal| Status::PortRefused(refusal.to_string())))
    }

    fn bind(&self, address: impl Into<SocketAddr>) -> io::Result<UdpSocket> {
        self.watched(UdpSocket::bind(address.into())?)
    }

    fn watched(&self, mut socket: UdpSocket) -> io::Result<UdpSocket> {
        self.registry.register(&mut socket, Token(0), Interest::READABLE)?;
        Ok(socket)
    }

    fn own_port(&mut self, is_on_network: bool, guests: Vec<Guest>) -> io::Result<()> {
        let socket = port::bind_alone(SocketAddrV4::new(listening_address(is_on_network), self.port))?;
        self.sockets = vec![self.watched(socket)?];
        // Some senders take "localhost" to be this.
        self.sockets.extend(self.bind((Ipv6Addr::LOCALHOST, self.port)));
        self.role = Role::Owner { is_on_network, guests };
        Ok(())
    }

    /// Greets, takes over or rebinds, as is due. Returns whether a round of greetings has passed.
    pub fn maintain(&mut self, time_s: f64) -> bool {
        if let Role::Owner { is_on_network, guests } = &mut self.role {
            guests.retain(|guest| time_s - guest.heard_s < GONE_S);
            let is_wanted = self.wants_network || guests.iter().any(|guest| guest.wants_network);
            if is_wanted != *is_on_network {
                let guests = std::mem::take(guests);
                self.sockets.clear();
                self.role = Role::Guest { since_s: time_s, welcomed_s: f64::MIN, refusal: None };
                // If that fails, the next round says why.
                let _ = self.own_port(is_wanted, guests);
            }
        }
        if time_s < self.next_greeting_s {
            return false;
        }
        self.next_greeting_s = time_s + GREETING_S;
        let Role::Guest { since_s, welcomed_s, .. } = self.role else { return true };
        // While the owner answers there is no use in trying, which on Windows means listing every socket.
        let may_be_free = time_s - welcomed_s > 2.0 * GREETING_S;
        if may_be_free && let Err(error) = self.own_port(self.wants_network, Vec::new()) {
            let refusal = (error.kind() != ErrorKind::AddrInUse).then_some(error);
            self.role = Role::Guest { since_s, welcomed_s, refusal };
        }
        if matches!(self.role, Role::Guest { .. }) {
            if self.sockets.is_empty() {
                self.sockets.extend(self.bind((Ipv4Addr::LOCALHOST, 0)));
            }
            self.send(&encode(Kind::Greeting, self.wants_network, &[]));
        }
        true
    }

    fn port_address(&self) -> SocketAddr {
        (Ipv4Addr::LOCALHOST, self.port).into()
    }

    /// Sends to the owner, or from the owner to every guest. What is lost is made up by the next.
    fn send(&self, datagram: &[u8]) {
        let Some(socket) = self.sockets.first() else { return };
        match &self.role {
            Role::Owner { guests, .. } => guests.iter().for_each(|guest| drop(socket.send_to(datagram, guest.address))),
            Role::Guest { .. } => drop(socket.send_to(datagram, self.port_address())),
        }
    }

    /// Tells the other Soundwakes of a setup. Another program is told nothing.
    pub fn send_setup(&self, setup: &[u8], time_s: f64) {
        if !matches!(self.role, Role::Guest { welcomed_s, .. } if time_s - welcomed_s > GONE_S) {
            self.send(&encode(Kind::Setup, false, setup));
        }
    }

    /// Whether this one owns the port, or no Soundwake does.
    pub fn leads(&self, time_s: f64) -> bool {
        matches!(self.role, Role::Owner { .. }) || self.trouble(time_s).is_some()
    }

    /// Gives the other Soundwakes a datagram as if a tracker had sent it. Returns whether it will come back here.
    pub fn pass_on(&self, datagram: &[u8], time_s: f64) -> bool {
        match self.role {
            Role::Owner { .. } => self.send(&encode(Kind::Datagram, false, datagram)),
            Role::Guest { welcomed_s, .. } if time_s - welcomed_s < GONE_S => {
                self.send(datagram);
                return true;
            }
            Role::Guest { .. } => {}
        }
        false
    }

    /// Reads one datagram from each socket that has any, and returns whether more may wait.
    pub fn read(&mut self, buffer: &mut [u8], time_s: f64, mut take: impl FnMut(News) -> Answers) -> bool {
        let mut has_more = false;
        for index in 0..self.sockets.len() {
            match self.sockets[index].recv_from(buffer) {
                Ok((len, from)) => {
                    let answers = self.handle(&buffer[..len], from, time_s, &mut take);
                    self.answer(&self.sockets[index], from, &answers);
                }
                Err(error) if port::is_passing(&error) => {}
                Err(_) => continue,
            }
            has_more = true;
        }
        has_more
    }

    fn answer(&self, socket: &UdpSocket, sender: SocketAddr, answers: &Answers) {
        let is_usual = self.port == ADM_PORT && sender.port() != ADM_ANSWER_PORT;
        for address in is_usual.then(|| SocketAddr::new(sender.ip(), ADM_ANSWER_PORT)).into_iter().chain([sender]) {
            answers.iter().for_each(|answer| drop(socket.send_to(answer, address)));
        }
    }

    /// Only the owner answers, so that a query gets one answer however many listen.
    fn handle(
        &mut self,
        datagram: &[u8],
        from: SocketAddr,
        time_s: f64,
        take: &mut impl FnMut(News) -> Answers,
    ) -> Answers {
        let is_remote = !from.ip().is_loopback();
        if datagram.starts_with(MARK) {
            if !is_remote {
                self.handle_own(datagram, from, time_s, &mut |news| drop(take(news)));
            }
        } else if let Role::Owner { guests, .. } = &self.role {
            if !guests.is_empty() {
                self.send(&encode(Kind::Datagram, is_remote, datagram));
            }
            if self.wants_network || !is_remote {
                return take(News::Datagram(datagram));
            }
        }
        Answers::new()
    }

    /// Takes a message of another Soundwake on this machine.
    fn handle_own(&mut self, datagram: &[u8], from: SocketAddr, time_s: f64, take: &mut impl FnMut(News)) {
        let is_from_port = from == self.port_address();
        let Some((kind, flag, bytes)) = decode(datagram) else { return };
        match (&mut self.role, kind) {
            (Role::Owner { guests, .. }, Kind::Greeting | Kind::Farewell) => {
                guests.retain(|guest| guest.address != from);
                if kind == Kind::Greeting && guests.len() < MOST_GUESTS {
                    guests.push(Guest { address: from, wants_network: flag, heard_s: time_s });
                    let _ = self.sockets[0].send_to(&encode(Kind::Welcome, false, &[]), from);
                }
            }
            (Role::Owner { .. }, Kind::Setup) => {
                self.send(datagram);
                take(News::Setup(&bytes));
            }
            (Role::Guest { since_s, welcomed_s, .. }, _) if is_from_port => match kind {
                Kind::Welcome => *welcomed_s = time_s,
                // By then the owner's socket has closed.
                Kind::Farewell => (*since_s, *welcomed_s, self.next_greeting_s) = (time_s, f64::MIN, time_s + 0.01),
                Kind::Datagram if self.wants_network || !flag => take(News::Datagram(&bytes)),
                Kind::Setup => take(News::Setup(&bytes)),
                Kind::Datagram | Kind::Greeting => {}
            },
            _ => {}
        }
    }

    /// When [`maintain`](Self::maintain) is next due.
    pub fn due_s(&self) -> f64 {
        self.next_greeting_s
    }
}

impl Drop for Link {
    fn drop(&mut self) {
        self.send(&encode(Kind::Farewell, false, &[]));
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Hands a link with no sockets a datagram that claims to be from another machine.
    fn hears(wants_network: bool, datagram: &[u8]) -> bool {
        let registry = mio::Poll::new().unwrap().registry().try_clone().unwrap();
        let role = Role::Owner { is_on_network: true, guests: Vec::new() };
        let mut link = Link { port: 1, registry, sockets: Vec::new(), role, wants_network, next_greeting_s: 0.0 };
        let mut has_heard = false;
        link.handle(datagram, (Ipv4Addr::new(192, 0, 2, 1), 1).into(), 0.0, &mut |_| {
            has_heard = true;
            Answers::new()
        });
        has_heard
    }

    #[test]
    fn other_machines_are_heard_only_by_choice_and_never_as_a_soundwake() {
        assert!(listening_address(false).is_loopback());
        assert!(hears(true, b"/ypr") && !hears(false, b"/ypr"));
        let setup = encode(Kind::Setup, false, b"{}");
        assert!(setup.starts_with(MARK) && !hears(true, &setup));
    }
}
