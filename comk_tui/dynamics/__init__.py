"""What any run derives from a network: its equations, conservation laws, jumps and noise."""
