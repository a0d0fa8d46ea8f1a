//! Bayesian networks: as a converter would write one, and as one is read from a file.

use pcfg::{Program, prob};

/// Each entry is a variable, its table, and its two parents. Every variable has a noisy reading.
macro_rules! network {
    ($tables:ident, $first:ident $second:ident; $($name:ident = $table:literal: $a:ident, $b:ident;)*) => {
        prob! {
            let $first = uniform(0..3);
            let $second = uniform(0..3);
            $(let $name = categorical($tables[$table][$a][$b]);)*
            $(observe(flip((1 + $name) / 4));)*
            $first
        }
    };
}

#[rustfmt::skip]
pub fn network() -> Program<i64> {
    let mut random = fastrand::Rng::with_seed(1);
    let mut row = |_| [(); 3].map(|()| random.u8(1..10));
    let tables = [(); 100].map(|()| [(); 3].map(|()| [(); 3].map(&mut row)));
    network!(tables, v0 v1;
        v2=2:v0,v1; v3=3:v0,v1; v4=4:v0,v3; v5=5:v0,v4; v6=6:v0,v3; v7=7:v2,v4; v8=8:v0,v1;
        v9=9:v3,v6; v10=10:v4,v8; v11=11:v4,v5; v12=12:v4,v7; v13=13:v9,v11; v14=14:v7,v10;
        v15=15:v9,v14; v16=16:v12,v13; v17=17:v9,v14; v18=18:v15,v17; v19=19:v15,v17;
        v20=20:v13,v15; v21=21:v16,v20; v22=22:v14,v18; v23=23:v15,v19; v24=24:v20,v23;
        v25=25:v21,v23; v26=26:v21,v25; v27=27:v23,v25; v28=28:v23,v24; v29=29:v22,v28;
        v30=30:v24,v25; v31=31:v27,v29; v32=32:v24,v31; v33=33:v25,v28; v34=34:v30,v33;
        v35=35:v32,v34; v36=36:v29,v33; v37=37:v29,v32; v38=38:v31,v36; v39=39:v33,v38;
        v40=40:v34,v39; v41=41:v38,v39; v42=42:v39,v41; v43=43:v37,v38; v44=44:v37,v42;
        v45=45:v37,v42; v46=46:v40,v41; v47=47:v39,v42; v48=48:v41,v45; v49=49:v44,v45;
        v50=50:v42,v49; v51=51:v48,v50; v52=52:v45,v46; v53=53:v45,v50; v54=54:v48,v51;
        v55=55:v48,v52; v56=56:v54,v55; v57=57:v50,v51; v58=58:v53,v57; v59=59:v52,v55;
        v60=60:v55,v56; v61=61:v55,v60; v62=62:v54,v56; v63=63:v55,v58; v64=64:v58,v63;
        v65=65:v59,v62; v66=66:v59,v61; v67=67:v62,v66; v68=68:v60,v63; v69=69:v61,v68;
        v70=70:v62,v67; v71=71:v65,v67; v72=72:v66,v68; v73=73:v65,v69; v74=74:v70,v73;
        v75=75:v69,v70; v76=76:v68,v75; v77=77:v73,v75; v78=78:v75,v76; v79=79:v74,v78;
        v80=80:v73,v75; v81=81:v76,v80; v82=82:v74,v81; v83=83:v78,v82; v84=84:v77,v83;
        v85=85:v83,v84; v86=86:v81,v85; v87=87:v79,v82; v88=88:v80,v82; v89=89:v82,v85;
        v90=90:v85,v88; v91=91:v86,v90; v92=92:v85,v88; v93=93:v85,v90; v94=94:v90,v91;
        v95=95:v88,v91; v96=96:v93,v94; v97=97:v89,v92; v98=98:v90,v96; v99=99:v92,v97;
    )
}

/// Each node has six values, and the three before it as parents. Every fourth is observed.
pub fn ladder(nodes: usize) -> Program<i64> {
    let mut random = fastrand::Rng::with_seed(1);
    let parents: Vec<Vec<_>> = (0..nodes).map(|node| (node.max(3) - 3..node).collect()).collect();
    let mut row = |_| [(); 6].map(|()| 0.1 + random.f64());
    let tables: Vec<Vec<_>> = parents
        .iter()
        .map(|own| (0..6_u32.pow(own.len() as u32)).map(&mut row).collect())
        .collect();
    prob! {
        let mut value = [0; nodes];
        for node in 0..nodes {
            let mut row = 0;
            for parent in parents[node] { row = row * 6 + value[parent]; }
            value[node] = categorical(tables[node][row]);
            if node % 4 == 3 { observe(value[node] == node % 6); }
        }
        value[0]
    }
}
