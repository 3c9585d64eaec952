// This keeps to the calls that lwIP's sockets have too. There, include "lwip/sockets.h" in the place
// of the system's headers, and set LWIP_COMPAT_SOCKETS, LWIP_NETBUF_RECVINFO and SO_REUSE.
#define _DEFAULT_SOURCE
#include "network.h"

#include <errno.h>
#include <fcntl.h>
#include <netinet/in.h>
#include <netinet/tcp.h>
#include <string.h>
#include <sys/select.h>
#include <sys/socket.h>
#include <unistd.h>

// BURST is the most datagrams of a pass, so that a flood cannot hold the outputs up.
enum { MODBUS_PORT = 502, BURST = 8, NONE = -1 };
enum { CLIENTS = FNBUS_MODBUS_CLIENTS > FNBUS_EIP_SESSIONS ? FNBUS_MODBUS_CLIENTS : FNBUS_EIP_SESSIONS };

struct client {
    int socket;
    // The adapter has left bytes in the socket; or the socket has had no room for the adapter's.
    bool has_unread, has_unsent;
};

static struct server {
    uint8_t bus;
    int listener;
    struct client clients[CLIENTS];
} servers[] = {{.bus = FNBUS_MODBUS_TCP}, {.bus = FNBUS_EIP}};

static int explicit_udp, io_udp;
static struct in_addr own_address;

static void set_option(int socket, int level, int name, int value) {
    setsockopt(socket, level, name, &value, sizeof value);
}

static int bound(int type, struct in_addr address, uint16_t port) {
    const struct sockaddr_in own = {.sin_family = AF_INET, .sin_addr = address, .sin_port = htons(port)};
    int opened = socket(AF_INET, type, 0);
    set_option(opened, SOL_SOCKET, SO_REUSEADDR, 1);
    if (fcntl(opened, F_SETFL, O_NONBLOCK) < 0 ||
        bind(opened, (const struct sockaddr *)&own, sizeof own) < 0 ||
        (type == SOCK_STREAM && listen(opened, CLIENTS) < 0)) {
        return NONE;
    }
    return opened;
}

static size_t send_bytes(void *server, uint16_t number, const uint8_t *bytes, size_t size) {
    struct client *client = &((struct server *)server)->clients[number];
    ssize_t sent = send(client->socket, bytes, size, MSG_NOSIGNAL);
    client->has_unsent = sent < (ssize_t)size;
    // A socket that has failed says so again when it is read.
    return sent < 0 ? 0 : (size_t)sent;
}

static void close_client(void *server, uint16_t number) {
    struct client *client = &((struct server *)server)->clients[number];
    close(client->socket);
    *client = (struct client){.socket = NONE};
}

static void send_datagram(void *server, const fnbus_datagram *datagram) {
    (void)server;
    int udp = datagram->local_port == FNBUS_EIP_IO_PORT ? io_udp : explicit_udp;
    struct sockaddr_in to = {.sin_family = AF_INET, .sin_port = htons(datagram->remote_port)};
    memcpy(&to.sin_addr, datagram->remote_ip, 4);
    set_option(udp, IPPROTO_IP, IP_TOS, datagram->dscp << 2);
    sendto(udp, datagram->bytes, datagram->size, 0, (struct sockaddr *)&to, sizeof to);
}

bool network_open(fnbus_modbus_tcp_config *modbus, fnbus_eip_config *eip) {
    memcpy(&own_address, eip->ip.address, 4);
    for (int number = 0; number < CLIENTS; number++) {
        servers[0].clients[number].socket = servers[1].clients[number].socket = NONE;
    }
    servers[0].listener = bound(SOCK_STREAM, own_address, MODBUS_PORT);
    servers[1].listener = bound(SOCK_STREAM, own_address, FNBUS_EIP_PORT);
    io_udp = bound(SOCK_DGRAM, own_address, FNBUS_EIP_IO_PORT);
    // Only a socket without an address hears the broadcasts by which tools find devices.
    explicit_udp = bound(SOCK_DGRAM, (struct in_addr){htonl(INADDR_ANY)}, FNBUS_EIP_PORT);
    if (servers[0].listener < 0 || servers[1].listener < 0 || io_udp < 0 || explicit_udp < 0) {
        return false;
    }
    set_option(explicit_udp, IPPROTO_IP, IP_PKTINFO, 1);
    modbus->tcp = (fnbus_tcp){.context = &servers[0], .send = send_bytes, .close = close_client};
    eip->tcp = (fnbus_tcp){.context = &servers[1], .send = send_bytes, .close = close_client};
    eip->send_datagram = send_datagram;
    return true;
}

static void accept_client(fnbus_adapter *adapter, uint64_t now, struct server *server) {
    struct sockaddr_in peer;
    socklen_t size = sizeof peer;
    int accepted = accept(server->listener, (struct sockaddr *)&peer, &size);
    if (accepted < 0) {
        return;
    }
    uint16_t number;
    if (fnbus_tcp_accept(adapter, server->bus, now, (uint8_t *)&peer.sin_addr, &number) != FNBUS_OK) {
        close(accepted);
        return;
    }
    fcntl(accepted, F_SETFL, O_NONBLOCK);
    set_option(accepted, IPPROTO_TCP, TCP_NODELAY, 1);
    server->clients[number].socket = accepted;
}

// What the adapter does not take stays in the socket, so that a client needs no buffer here.
static void serve_client(fnbus_adapter *adapter, uint64_t now, struct server *server, uint16_t number) {
    struct client *client = &server->clients[number];
    uint8_t bytes[600];
    ssize_t size = recv(client->socket, bytes, sizeof bytes, MSG_PEEK);
    if (size > 0) {
        size_t taken = 0;
        fnbus_tcp_receive(adapter, server->bus, now, number, bytes, (size_t)size, &taken);
        client->has_unread = taken == 0;
        if (taken > 0) {
            recv(client->socket, bytes, taken, 0);
        }
    } else if (size == 0 || errno != EWOULDBLOCK) {
        fnbus_tcp_closed(adapter, server->bus, number);
        close_client(server, number);
    }
}

static bool receive_datagram(fnbus_adapter *adapter, uint64_t now, int udp, uint16_t port) {
    uint8_t bytes[600];
    struct sockaddr_in peer;
    struct iovec part = {.iov_base = bytes, .iov_len = sizeof bytes};
    union {
        size_t aligned;
        char bytes[CMSG_SPACE(sizeof(struct in_pktinfo))];
    } control;
    struct msghdr message = {.msg_name = &peer, .msg_namelen = sizeof peer, .msg_iov = &part,
                             .msg_iovlen = 1, .msg_control = &control, .msg_controllen = sizeof control};
    ssize_t size = recvmsg(udp, &message, 0);
    if (size < 0) {
        return false;
    }
    if (message.msg_flags & MSG_TRUNC) {
        return true;
    }
    fnbus_datagram datagram = {.bytes = bytes, .size = (size_t)size, .local_port = port,
                               .remote_port = ntohs(peer.sin_port)};
    memcpy(datagram.remote_ip, &peer.sin_addr, 4);
    struct cmsghdr *info = CMSG_FIRSTHDR(&message);
    datagram.is_broadcast =
        info && ((struct in_pktinfo *)CMSG_DATA(info))->ipi_addr.s_addr != own_address.s_addr;
    fnbus_eip_receive_datagram(adapter, now, &datagram);
    return true;
}

void network_receive(fnbus_adapter *adapter, uint64_t now) {
    for (struct server *server = servers; server < servers + 2; server++) {
        for (uint16_t number = 0; number < CLIENTS; number++) {
            if (server->clients[number].socket != NONE) {
                serve_client(adapter, now, server, number);
            }
        }
        accept_client(adapter, now, server);
    }
    for (int count = 0; count < BURST && receive_datagram(adapter, now, io_udp, FNBUS_EIP_IO_PORT);) {
        count++;
    }
    receive_datagram(adapter, now, explicit_udp, FNBUS_EIP_PORT);
}

static void watch(int socket, fd_set *set, int *limit) {
    FD_SET(socket, set);
    *limit = socket < *limit ? *limit : socket + 1;
}

void network_wait(uint64_t micros) {
    fd_set readable, writable;
    FD_ZERO(&readable);
    FD_ZERO(&writable);
    int limit = 0;
    watch(explicit_udp, &readable, &limit);
    watch(io_udp, &readable, &limit);
    for (struct server *server = servers; server < servers + 2; server++) {
        watch(server->listener, &readable, &limit);
        for (struct client *client = server->clients; client < server->clients + CLIENTS; client++) {
            if (client->has_unsent) {
                watch(client->socket, &writable, &limit);
            } else if (client->socket != NONE && !client->has_unread) {
                watch(client->socket, &readable, &limit);
            }
        }
    }
    // Unread bytes are offered again in the next pass, so that must come.
    struct timeval timeout = {.tv_usec = micros < 10000 ? (long)micros : 10000};
    select(limit, &readable, &writable, NULL, &timeout);
}
