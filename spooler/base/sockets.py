"""Ask and tell the kernel what becomes of the data that a TCP connection has not delivered yet."""

import fcntl
import socket
import struct
import termios


def unacknowledged(connection: socket.socket) -> int:
    """Count the bytes that were written and that the other side has not acknowledged."""
    if connection.fileno() < 0:
        return 0
    return memoryview(fcntl.ioctl(connection, termios.TIOCOUTQ, bytes(4))).cast("i")[0]


def reset_on_close(connection: socket.socket, resets: bool = True) -> None:
    """Make closing reset the connection and discard what the kernel still holds, which would else print."""
    if connection.fileno() >= 0:
        connection.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", resets, 0))
