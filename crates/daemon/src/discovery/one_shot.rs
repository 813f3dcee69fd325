//! One question from a port of our own (RFC 6762, section 5.1).
//!
//! A listener multicasts its records at most once a second, so `mdns-sd` may hear nothing until it
//! asks again. This kind of question is answered at once, to the asker alone.

use std::io;
use std::net::{IpAddr, Ipv4Addr};

use mdns_sd::{MDNS_PORT, ResolvedService, ServiceInfo};
use simple_dns::rdata::RData;
use simple_dns::{CLASS, Name, Packet, Question, TYPE};
use tokio::net::UdpSocket;

use super::SERVICE;

const GROUP: Ipv4Addr = Ipv4Addr::new(224, 0, 0, 251);
/// The longest message of mDNS.
const MESSAGE: usize = 9000;

pub struct OneShot {
    socket: UdpSocket,
    id: u16,
}

impl OneShot {
    /// Asks over IPv4, on every interface that `mdns-sd` would use.
    pub async fn ask() -> io::Result<Self> {
        let (socket, id) = (
            UdpSocket::bind((Ipv4Addr::UNSPECIFIED, 0)).await?,
            rand::random(),
        );
        let (mut query, name) = (Packet::new_query(id), Name::new_unchecked(SERVICE));
        query.questions.push(Question::new(
            name,
            TYPE::PTR.into(),
            CLASS::IN.into(),
            false,
        ));
        let query = query.build_bytes_vec().map_err(io::Error::other)?;
        for interface in if_addrs::get_if_addrs()? {
            if let IpAddr::V4(ip) = interface.ip()
                && !(ip.is_loopback() || interface.is_p2p())
                && socket2::SockRef::from(&socket)
                    .set_multicast_if_v4(&ip)
                    .is_ok()
            {
                let _ = socket.send_to(&query, (GROUP, MDNS_PORT)).await;
            }
        }
        Ok(Self { socket, id })
    }

    /// The services of the next answer.
    pub async fn answer(&self) -> io::Result<Vec<ResolvedService>> {
        let mut message = vec![0; MESSAGE];
        let length = self.socket.recv(&mut message).await?;
        Ok(services(&message[..length], self.id))
    }
}

fn services(message: &[u8], id: u16) -> Vec<ResolvedService> {
    let Some(packet) = Packet::parse(message).ok().filter(|it| it.id() == id) else {
        return Vec::new();
    };
    let records = || packet.answers.iter().chain(&packet.additional_records);
    let kind = Name::new_unchecked(SERVICE);
    let service = |record: &simple_dns::ResourceRecord| {
        let RData::SRV(server) = &record.rdata else {
            return None;
        };
        let ips = records().filter_map(|it| match &it.rdata {
            RData::A(ip) if it.name == server.target => Some(IpAddr::V4(ip.address.into())),
            _ => None,
        });
        let text = records().find_map(|it| match &it.rdata {
            RData::TXT(text) if it.name == record.name => Some(text.attributes()),
            _ => None,
        })?;
        let properties = ["name", "key"].map(|key| Some((key, &**text.get(key)?.as_ref()?)));
        let properties: Vec<_> = properties.into_iter().flatten().collect();
        let (instance, ips) = (
            record.name.without(&kind)?.to_string(),
            ips.collect::<Vec<_>>(),
        );
        let info = ServiceInfo::new(
            SERVICE,
            &instance,
            "local.",
            &ips[..],
            server.port,
            &properties[..],
        );
        Some(info.ok()?.as_resolved_service())
    };
    records().filter_map(service).collect()
}

#[test]
fn reads_an_answer_and_survives_any_damage_to_it() {
    let record =
        |kind: u8, data: &[u8]| [&[0, kind, 0, 1, 0, 0, 0, 10, 0, data.len() as u8], data].concat();
    let message = [
        &[0, 7, 0x84, 0, 0, 0, 0, 1, 0, 0, 0, 2][..],
        b"\x03a-1\x08_station\x04_tcp\x05local\0",
        &record(33, b"\0\0\0\0\x1d\x17\x01h\0"),
        b"\xc0\x0c",
        &record(16, b"\x06name=a"),
        b"\x01h\0",
        &record(1, &[192, 0, 2, 1]),
    ]
    .concat();
    let [service] = &services(&message, 7)[..] else {
        panic!("not one service");
    };
    assert_eq!(
        (&*service.fullname, service.port),
        ("a-1._station._tcp.local.", 7447)
    );
    assert_eq!(service.get_property_val_str("name"), Some("a"));
    assert_eq!(
        service.get_addresses_v4(),
        [Ipv4Addr::new(192, 0, 2, 1)].into()
    );
    assert!(services(&message, 8).is_empty());
    for place in 0..message.len() {
        assert!(services(&message[..place], 7).is_empty());
        for byte in 0..=255 {
            let mut damaged = message.clone();
            damaged[place] = byte;
            assert!(services(&damaged, 7).len() <= 1);
        }
    }
}
