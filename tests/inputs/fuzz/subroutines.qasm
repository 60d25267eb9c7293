OPENQASM 3.0;
const duration wait = 2 * 10.5us + 4dt;
def parity(qubit[2] data, qubit flag) -> bit { reset flag; cx data, flag; return measure flag; }
def place(bit[2] c, int n) -> uint[2] { if (c[1]) return n; return c >> 1; }
qubit[4] q;
output bit[2] c;
let pair = q[0:1];
let both = q[1] ++ q[0];
let ends = {q[0], q[-1]};
bool seen = false;
c[0] = parity(pair, q[2]);
box { delay[wait] q[{0, 1}]; h ends; }
c[1] = parity(both, q[2]) ^ 1;
switch (place(c, 0x2)) { case 0, 1 { x q[0]; } default { seen |= c == "10"; } }
if (seen && (~c + 1) < 3) z q[1];
