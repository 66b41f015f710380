"""Find printers, choose how to drive them, and add and remove their queues."""
