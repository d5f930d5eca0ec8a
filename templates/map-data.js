{{ folium_script }}
const atlasData = {{ data|tojson }};
