"""Small valid inputs that use as much of each format as they can."""

from support.contingency_files import GRID
from support.raw_files import BRIDGES, raw_file
from support.raw_versions import FILES

WINDING = "1.02,0,0,200,0,0,1,-2,1.1,0.9,1.1,0.9,33,1"
RAW = [
    *FILES.values(),
    GRID,
    raw_file(
        add={
            "bus": "4,'FAR',115,2,1,1,1,1.0,0\n5,'OFF',115,4\n6,'TIED',230,1",
            "load": "4,1,1,1,1,10,1,20,2,30,-3\n5,1,1,1,1,7",
            "generator": "4,'W',20,5,50,-30,1.0,3,100,0,0.2,0.004,0.12,1.025,1,40,90,0,,,,,,,,,2,0.9\n2,'B'",
            "branch": "'TOWN',6,Z,0,0\n4,5,1,0,0.1\n2,-3,2,0,0.2,0,0,0,0,0.01,-0.2,0.03,-0.4,0",
            "transformer": f"2,3,4,T,1,2,1,0,0,2,'AUTO',1\n"
            f"0,0.1,200,0,0.12,100,0,0.04,50,1.01,-3\n{WINDING}\n"
            "1,0,0,100\n1,0,0,50\n3,4,0,2,2,3,2,300000,0.002\n1250000,0.12,250\n230,230,5\n115,115",
        },
        correction="1, 0.9,0.8, 1.0,1.0, 1.1,1.2, 0,0",
        switched="3,1,0,1,1.05,0.95,0,100,'',30,4,15",
    ),
    raw_file(
        dc=f"'LINK',1,10,102,500,0,5\n{BRIDGES}",
        vsc="'V',1,2\n2,2,2,-50.5,0.8,100,0,0\n3,1,1,100,1.0,0,0.2,150",
        mtdc="'M',2,2,1,1,2\n2,4\n3,4\n1,2\n2,3\n1,2,'1',1,5",
        facts="'F',3,0,1",
        gne="'G','MODEL',1,3,2,1,0\n1,1,3\n0,0\n0",
        induction="3,1,1,1,2,1,1,1,1,1,5,6.6,1,4",
    ),
]
RAW += RAW[-2:] * 5  # as likely to be drawn as all the versions together

UNTIDY_DYR = """@! a comment
2 'XYZGOV' 1 1 2 3 / unknown
1 'USRMDL' 1 'MYPSS' 3 0 0 2 1 0 1.0 2.0 /
'DC 1' 'CDC4T' 1 2
3 /
3 'LDSHBL' * 1 0 /
9 'GENCLS' '1' 0.10000E+01, 0 /
"""

COSTS = [
    "bus,id,a,b,c\n1,1,0.02,21.5,1200.5\n2,1,0.035,18,0\n",
    "Costs in €\n\nBus;Unit;C2 ($/MW²h);C1;C0;fuel\n1;'1';0,02;21,5;1.200,5;coal\n;;;;;\n2;1;0;18;;gas\n",
    'bus\tmw\tcost\tb\n1\t100\t"2,500.0"\t\n1\t0\t0\t\n1\t50\t1000\t\n2\t\t\t18\n',
]

MATPOWER = """function mpc = small
mpc.version = '2';
mpc.baseMVA = 100;
mpc.bus = [
1 3 0 0 0 0 1 1.02 0 20 1 1.1 0.9;
2 2 0 0 0 0 1 1.01 -2 230 1 1.05 0.95;
3 1 150 40 0 20 2 0.99 -4 230 1 1.05 0.95;
4 4 5 1 0 0 2 1 0 230 1 1.05 0.95;
];
mpc.gen = [
1 90 10 80 -60 1.02 200 1 180 20 0 0 0 0 0 0 0 5 0 0 0;
2 60 15 50 -30 1.01 120 1 110 10 0 0 0 0 0 0 1 0 0 0 0;
];
mpc.branch = [
2 3 0.01 0.08 0.04 250 0 0 0 0 1 -360 360;
1 2 0.002 0.06 0 300 0 0 0.98 2 1 -30 30;
3 4 0.01 0.1 0 0 0 0 0 0 0 0 0;
];
mpc.gencost = [
2 0 0 3 0.02 21.5 1200.5 0 0 0;
1 0 0 3 0 0 50 1000 110 2500;
];
mpc.dcline = [2 3 1 10 9 0 0 1.01 1 1 50 -10 10 -10 10 0.1 0.01];
mpc.bus_name = {'North'; 'O''Neil'; 'Town'; 'Off'};
"""

STATEMENTS = """%{
a block comment
%}
define_constants;
[PQ, PV, REF, NONE, BUS_I, BUS_TYPE, PD, QD] = idx_bus;
kv = mpc.bus(2, BASE_KV); z = kv^2 / mpc.baseMVA * sqrt(4) / 2;
mpc.bus(:, [PD, QD]) = mpc.bus(:, [PD QD]) .* 1e3 / 1e3;
s.a.b = [0:0.5:2, -2^2, 50/3 ...
   pi]';
if z > 1 && ~isempty(s.a.b), mpc.branch(1, BR_X) = 42 / z; elseif 0, x = 1; else x = []; end
for k = 1:size(mpc.gen, 1)
  mpc.gen(k, PMAX) = max([mpc.gen(k, PMAX), abs(-5)]) + length(ones(2, 1));
end
t = zeros(2, 3); t(end + 1, :) = [1 2 3]; t(1, :) = []; t(t > 2) = Inf; u = [1 2] * t;
names = {'a', "b"}; names{3} = ['c' 'd'];
mpc.bus(find(ismember(mpc.bus(:, 1), [3 4])), GS) = round(cos(0));
"""

TOOLBOX = """bus = [
1 1.02 0 0.9 0.1 0 0 0 0 1 0.8 -0.6 20 1.1 0.9;
2 1.01 -2 0.6 0.15 0 0 0 0 2 0.5 -0.3 230 1.1 0.9;
3 0.99 -4 0 0 1.5 0.4 0 0.2 3 0 0 230 1.1 0.9];
line = [2 3 0.01 0.08 0.04 1 0 0 0 0; 1 2 0.002 0.06 0 0.98 0 1.2 0.8 0.02];
mac_con = [
1 1 200 0.2 0.003 1.8 0.3 0.25 8 0.03 1.7 0.55 0.25 0.4 0.05 6.5 0 0 1 0.06 0.4 1 1;
2 2 120 0.2 0 1.8 0.3 0 6 0 1.7 0.55 0 0.5 0 4 2 0 2 0 0 0.6 0.6;
3 2 80 0 0 0 0.3 0 0 0 0 0 0 0 0 3 2 0 2 0 0 0.4 0.4];
exc_con = [
0 1 0.01 200 0.05 0 0 5 -5 0 0 0 0 0 0 0 0 0 0 0;
1 2 0.01 46 0.06 0 0 1 -0.9 0 0.46 3.1 0.33 2.3 0.1 0.1 1 0 0 0];
pss_con = [1 1 100 10 0.05 0.015 0.08 0.01 0.2 -0.05];
tg_con = [1 1 1 25 1 0.1 0.5 0 1.25 5];
load_con = [3 0.2 0 0.3 0];
ind_con = [1 3 25 0.001 0.01 3 0.009 0.01 2 0 0 0 0 0 0.15];
mld_con = [1 3 0.1 1 0.7 5];
sys_freq = 50; basmva = 100;
"""

STUDY = """format = 1
description = "A study"
case = "wscc9"
loads = { active = [0.5, 0.25, 0.25], reactive = [1, 0, 0] }
rotor = "psse"
damping = "5%"
fault = ["7:0.1:7-5", "9:0.08"]
outages = "5-7, g3"
loading-margin = 0.07
ramp_minutes = 5
time_limit = 60

[probabilities]
"5-7" = 0.01

[edit]
load_scale = 1.1

[[edit.bus]]
bus = [5, 6]
v_min = 0.9
load_mw = 100

[[edit.branch]]
branch = "4-5"
max_mva = 250

[[edit.generator]]
unit = "g2"
p_max_scale = 1.2
cost = [0.01, 2, 100]
offer_up = 10
drop = ["exciter"]
models = { TGOV1 = [0.05, 0.5, 2, 0, 2.1, 7, 0] }
"""

NAMES = "7:0.35:7-5\n7:0.1\n9:0.08:9-6-1\n5-7\n4-5-1\ng3\ng2-1\nall,generators,7-8\n5:20:5\ng2:0.02"
