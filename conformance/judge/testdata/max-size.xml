<local-cache name="c"><encoding media-type="text/plain"/><memory max-size="-1"/></local-cache>
